"""What the form of a study offers, taken from the study's own schema."""

from collections.abc import Iterator
from typing import Any, get_args

from pfail_schemas.base import Record
from pfail_schemas.methods import Method
from pfail_schemas.registry import RegisteredModel
from pfail_schemas.study import Study
from pfail_schemas.variables import FORMS, Dist

_DIST_TITLES = {"gumbel": "Gumbel (max)", "gumbel_min": "Gumbel (min)", "frechet": "Fréchet"}
_METHODS = {
    "auto": ("Automatic (recommended)", "Chooses a method to suit the study, and checks its own answer."),
    "monte_carlo": ("Monte Carlo", "Assumes nothing, but needs about 400 / pf calls for a target of 5%."),
    "subset": ("Subset simulation", "For small probabilities and many variables, where calls are cheap."),
    "meta_is": ("Metamodel importance sampling", "A surrogate guides the runs, and real runs correct it."),
    "meta_isdr": ("Metamodel in a subspace", "For many variables that act through a few directions."),
    "kriging_particles": ("Kriging with moving particles", "Few runs. The answer rests on the surrogate."),
    "moving_particles": ("Moving particles", "For very small probabilities, where calls are cheap."),
    "form": ("FORM", "A first-order approximation at the design point. It has no error bar."),
    "sorm": ("SORM", "FORM, corrected for curvature. It has no error bar."),
    "importance_sampling": ("Importance sampling", "Samples around the design points."),
    "line_sampling": ("Line sampling", "For limit states that are close to a plane."),
    "curvature_sampling": ("Curvature sampling", "Corrects a second-order approximation by sampling."),
}


def choices(models: list[RegisteredModel]) -> dict[str, Any]:
    return {
        "keys": list(Study.model_fields),
        "dists": {
            dist: {"title": _DIST_TITLES.get(dist, dist.capitalize()), "ways": list(_ways(dist))}
            for dist in FORMS
        },
        "methods": dict(map(_method, get_args(get_args(Method)[0]))),
        "models": [
            {"name": each.name, "description": each.description, "outputs": list(each.model.outputs or ())}
            for each in models
        ],
    }


def _ways(dist: Dist) -> Iterator[dict[str, Any]]:
    for form in FORMS[dist]:
        for spread in ("std", "cov") if "std" in form.required else ("std",):
            yield {
                "required": [spread if key == "std" else key for key in form.required],
                "optional": form.optional,
            }


def _method(record: type[Record]) -> tuple[str, dict[str, Any]]:
    fields = record.model_json_schema()["properties"]
    name = fields.pop("name")["default"]
    title, about = _METHODS[name]
    # The form has numbers and choices only. A warm start is written in the YAML.
    options = [_option(key, schema) for key, schema in fields.items() if key != "warm_start"]
    return name, {"title": title, "about": about, "options": options}


def _option(key: str, schema: dict[str, Any]) -> dict[str, Any]:
    schema = schema | schema.get("anyOf", [{}])[0]
    return {
        "key": key,
        "title": key.replace("_", " ").capitalize(),
        "about": schema.get("description", ""),
        "choices": schema.get("enum", []),
        "preset": schema["default"],
    }

"""The study file as a JSON Schema, for editors. It knows keys and types; `pfail check` knows the rest."""

from collections.abc import Iterable
from typing import Any, get_args

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from pfail_schemas.indices import SensitivityName
from pfail_schemas.methods import Method
from pfail_schemas.reading.table_files import TABLE_ENDINGS
from pfail_schemas.registry import ModelReference
from pfail_schemas.study import Study
from pfail_schemas.variables import DIST_SPELLINGS

KEYS = {
    "name": "What lists and reports call the study.",
    "variables": "The uncertain inputs, each with a distribution. A .csv or .xlsx table may stand here.",
    "correlation": "Pairs of variables that vary together, as [a, b, correlation]. Or a table of the matrix.",
    "copulas": "Groups of variables whose dependence is not Gaussian.",
    "model": "What gives the outputs: a Python function, a command, a UM-Bridge server or a registered model.",
    "define": "Named numbers and formulas. Each may use those above it.",
    "limit_state": "The design fails where this formula is at or below zero.",
    "time": "The period over which the design must hold, for a study with a process.",
    "method": "How to estimate the probability. auto chooses for you.",
    "warm_start": "Start from the model's stored runs.",
    "target_cov": "Stop once the standard error is this fraction of the probability.",
    "max_calls": "Never evaluate the limit state more often than this.",
    "seed": "The same study and seed give the same numbers.",
    "sensitivity": "How to rank the inputs: gradient, sobol and robustness.",
    "what_if": "Other parameters under which to give the probability, with no more runs.",
    "on_error": "How a failed run counts: stop, failure, safe or bounds.",
    "priority": "Among a team's studies, a higher one goes first.",
}
"""What each key of a study is for."""

_SPELT_NUMBER = {
    "type": "string",
    "pattern": r"^\s*[-+−–]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+−–]?[0-9]+)?\s*%?\s*$",
    "description": "A number such as 7% or 1.0D+3.",
}


class _AsWritten(GenerateJsonSchema):
    """YAML makes text of some numbers, and numbers of some text."""

    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        return {"anyOf": [super().float_schema(schema), _SPELT_NUMBER]}

    def int_schema(self, schema: core_schema.IntSchema) -> JsonSchemaValue:
        return {"anyOf": [super().int_schema(schema), _SPELT_NUMBER]}

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        text = super().str_schema(schema)
        return text | {"type": ["string", "number"]} if schema.get("coerce_numbers_to_str") else text

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def study_schema() -> dict[str, Any]:
    _, found = models_json_schema(
        [(Study, "validation"), (ModelReference, "validation")], schema_generator=_AsWritten
    )
    schemas = found["$defs"]
    add_short_forms(schemas, "#/$defs/")
    study = schemas.pop("Study")
    fields, variable = study["properties"], schemas["Variable"]["properties"]
    variable["dist"] = _either(variable["dist"], _in_any_case(DIST_SPELLINGS, start="^", between="[-_ ]*"))
    for key in ("variables", "correlation"):
        fields[key] = _either(fields[key], _in_any_case(TABLE_ENDINGS))
    for key, field in fields.items():
        # A key with nothing after it is as good as absent.
        written = field if key in study["required"] else _either(field, {"type": "null"})
        fields[key] = written | {"description": KEYS[key]}
    return {"$schema": _AsWritten.schema_dialect, **study, "title": "pfail study", "$defs": schemas}


def add_short_forms(schemas: dict[str, Any], prefix: str) -> None:
    """What a study's validators take besides its own types. `prefix` leads to a schema by its name."""
    fields, methods = schemas["Study"]["properties"], get_args(get_args(Method)[0])
    names = [method.model_fields["name"].default for method in methods]
    fields["method"] = _either({"type": "string", "enum": names}, fields["method"])
    fields["model"] = _either(fields["model"], {"$ref": f"{prefix}ModelReference"})
    named = {
        "type": "object",
        "properties": {"name": {"enum": list(get_args(SensitivityName))}},
        "required": ["name"],
        "additionalProperties": False,
    }
    fields["sensitivity"]["items"] = _either(fields["sensitivity"]["items"], named)
    one_of_each = {"type": ["string", "array"], "items": {"type": "string"}}
    for model in ("PythonModel", "CommandModel", "UMBridgeModel"):
        for needs in ("licences", "resources"):
            schemas[model]["properties"][needs]["anyOf"].append(one_of_each)


def _either(*forms: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [each for form in forms for each in form.get("anyOf", [form])]}


def _in_any_case(words: Iterable[str], start: str = "", between: str = "") -> dict[str, Any]:
    """Text that ends in one of the words. A JSON Schema's patterns take no flags."""
    spelt = (between.join(f"[{letter}{letter.upper()}]" for letter in word) for word in words)
    return {"type": "string", "pattern": f"{start}({'|'.join(spelt)})$"}

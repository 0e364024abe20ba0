"""The study as it was understood."""

import json
from collections.abc import Iterator

from pfail_engine.probability.space import InputSpace
from pfail_schemas.study import Study
from pfail_services.reports.parts import Section, Table
from pfail_services.reports.wording import native_parameters, number


def inputs_section(study: Study) -> Section:
    rows = [
        [
            each.name + (f"[{each.size}]" if each.size else ""),
            each.unit or "",
            "\n".join(filter(None, [each.dist, native_parameters(each)])),
            *(number(moment, ".6g") for moment in (each.mean, each.std)),
            *map(number, (each.low_quantile, each.median, each.high_quantile)),
        ]
        for each in InputSpace(study).describe()
    ]
    headings = ["Variable", "Unit", "Distribution", "Mean", "Std", "0.1%", "Median", "99.9%"]
    return Section(
        "inputs",
        "The inputs as understood",
        "Failure is a limit state at or below zero. Moments and quantiles are those after any truncation.",
        facts=_formulas_and_ties(study),
        tables=[Table(headings, rows, words=3)],
    )


def _formulas_and_ties(study: Study) -> Iterator[tuple[str, str]]:
    yield "limit state", str(study.limit_state)
    if study.define:
        yield "where", "\n".join(f"{name} = {formula}" for name, formula in study.define.items())
    if study.model:
        stated = study.model.model_dump(mode="json", include={"python", "command", "umbridge"})
        yield (
            "model",
            ", ".join(each if isinstance(each, str) else json.dumps(each) for each in stated.values()),
        )
        yield "failed runs", f"on_error: {study.error_policy}"
    ties = [f"{first} and {second}: correlation {value:g}" for first, second, value in study.correlation]
    for copula in study.copulas:
        figures = ", ".join(f"{name} {value:g}" for name, value in copula.parameters.items())
        ties.append(f"{', '.join(copula.variables)}: {copula.family} copula, {figures}")
    yield "dependence", "\n".join(ties) or "The variables are independent."

"""Whether a study is within the limits. It is asked before any check whose work grows with the study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pfail_schemas import limits
from pfail_schemas.errors import Fault

if TYPE_CHECKING:
    from pfail_schemas.study import Study


def size_faults(study: "Study") -> Iterator[Fault]:
    variables, formulas = study.variables.values(), [*study.define.values(), study.limit_state]
    values = sum(2 * each.harmonics if each.harmonics else each.size or 1 for each in variables)
    names = sum(len(copula.variables) for copula in study.copulas)
    characters = sum(len(str(formula)) for formula in formulas)
    to_model = "Move the calculation into a model."
    for field, count, limit, what, fix in (
        ("variables", len(variables), limits.MAX_VARIABLES, "variables", "Use vectors for like variables."),
        ("variables", values, limits.MAX_DIMENSION, "values in its variables", "Use smaller vectors."),
        ("copulas", names, limits.MAX_COPULA_NAMES, "names in its copulas", "Name whole vectors."),
        ("define", len(study.define), limits.MAX_DEFINES, "definitions", to_model),
        ("", characters, limits.MAX_TOTAL_FORMULA_LENGTH, "characters in its formulas", to_model),
    ):
        if count > limit:
            yield Fault(field, f"The study has {count:,} {what}, and the limit is {limit:,}. {fix}")

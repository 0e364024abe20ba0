"""What an editor needs for a study that is not yet submitted."""

from typing import Any

import numpy as np

from pfail_engine.probability.process import Process
from pfail_engine.probability.variable import RandomVariable
from pfail_schemas.api import StudyDetail
from pfail_schemas.base import Record
from pfail_schemas.errors import StudyError
from pfail_schemas.reading.record import read_record
from pfail_schemas.study import Study
from pfail_schemas.variables import Variable

_POINTS = 64
_REACH = 3.09
"""In standard deviations of a normal: from the 0.1% quantile to the 99.9% one."""


class Density(Record):
    x: list[float]
    y: list[float]


def density(stated: Any) -> Density | None:
    """None for a constant, and for a variable that is not valid."""
    if not isinstance(stated, dict):
        return None
    try:
        variable = read_record(Variable, stated)
        if variable.dist == "constant":
            return None
        marginal = (Process if variable.dist == "process" else RandomVariable).of("x", variable, 0).marginal
    except StudyError:
        return None
    # Even steps in z resolve a narrow peak beside a long tail.
    x = marginal.from_normal(np.linspace(-_REACH, _REACH, _POINTS))
    with np.errstate(all="ignore"):
        y = np.exp(marginal.log_density_anywhere(x))
    if variable.dist == "process":
        x += variable.parameters["mean"]
    return Density(x=x.tolist(), y=y.tolist()) if np.isfinite([x, y]).all() and x[0] < x[-1] else None


def clone(original: StudyDetail) -> dict[str, Any]:
    """The study as one would write it, without the keys that are at their defaults."""
    study = Study.model_validate(original.study)
    stated = study.model_dump(mode="json", exclude_defaults=True)
    data = {
        key: value for key, value in study.model_dump(mode="json", exclude_none=True).items() if key in stated
    }
    if original.registered_model:
        data["model"] = {"use": original.registered_model}
    elif study.model:
        data["model"] = {key: value for key, value in stated["model"].items() if key != "binding"}
    return data

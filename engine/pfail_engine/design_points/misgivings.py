"""Signs that an approximation is off, and by what factor. A small one is a warning, and a large one a failed check."""

import math
from dataclasses import replace
from typing import NamedTuple

from pfail_engine.estimate import Estimate
from pfail_schemas.result import Notice

_WORTH_A_WARNING = math.log(1.5)
_UNFIT = math.log(3)


class Misgiving(NamedTuple):
    log_factor: float
    code: str
    message: str


def log_ratio(one: float, other: float) -> float:
    return abs(math.log(max(one, 1e-300) / max(other, 1e-300)))


def with_misgivings(estimate: Estimate, *misgivings: Misgiving) -> Estimate:
    told = [each for each in misgivings if each.log_factor > _WORTH_A_WARNING]
    return replace(
        estimate,
        converged=estimate.converged and all(each.log_factor <= _UNFIT for each in told),
        warnings=(*estimate.warnings, *(Notice(code=each.code, message=each.message) for each in told)),
    )

"""The result of a study, and its progress on the way there."""

from typing import Any, Literal

from pfail_schemas.base import Interval, Record
from pfail_schemas.copulas import CopulaParameter
from pfail_schemas.details import Details
from pfail_schemas.indices import Robustness, SobolIndex
from pfail_schemas.processes import TimeResult
from pfail_schemas.what_if import WhatIfRequest


class Notice(Record):
    """A warning: what happened, and what to do about it."""

    code: str
    message: str


class Derivative(Record):
    """The derivative of pf by a variable's mean or standard deviation, or the `reason` there is none."""

    variable: str
    parameter: Literal["mean", "std"]
    value: float | None
    std_error: float | None
    elasticity: float | None
    scaled: float | None
    reason: str | None = None


class CorrelationDerivative(Record):
    """The derivative of pf by one entry of the study's `correlation`."""

    variables: tuple[str, str]
    value: float | None
    std_error: float | None
    elasticity: float | None
    reason: str | None = None


class CopulaDerivative(Record):
    """The derivative of pf by a parameter of one of the study's `copulas`, as it is stated there."""

    variables: tuple[str, ...]
    parameter: CopulaParameter
    value: float | None
    std_error: float | None
    elasticity: float | None
    reason: str | None = None


class StandardDerivative(Record):
    """The derivative of pf by the mean or standard deviation of one coordinate of standard normal space."""

    variable: str
    parameter: Literal["mean", "std"]
    value: float | None
    std_error: float | None
    scaled: float | None
    reason: str | None = None


class Sensitivity(Record):
    gradient: list[Derivative] | None = None
    correlation_gradient: list[CorrelationDerivative] | None = None
    copula_gradient: list[CopulaDerivative] | None = None
    standard_gradient: list[StandardDerivative] | None = None
    sobol: list[SobolIndex] | None = None
    robustness: Robustness | None = None


class Reweighted(Record):
    """pf with these `variables`' parameters. If the change went too far, `study` is the one to run instead."""

    variables: dict[str, dict[str, Any]]
    pf: float | None
    cov: float | None
    ci95: Interval
    beta: float | None
    effective_size: float
    warnings: list[Notice]
    study: dict[str, Any] | None

    @property
    def is_lower_bound(self) -> bool:
        return any(each.code == "support_widened" for each in self.warnings)


class CurvePoint(Reweighted):
    value: float


class WhatIf(Reweighted):
    """Its own figures are those of the request's `set` alone, and `curve` has those of the sweep."""

    request: WhatIfRequest
    curve: list[CurvePoint] | None


class ModeShare(Record):
    """One component of a series system. Shares sum to one; `pf` is that of the mode on its own."""

    mode: str
    share: float
    share_ci95: Interval
    pf: float


class Provenance(Record):
    """What it takes to reproduce a stored result."""

    study: dict[str, Any]
    fingerprint: str | None
    versions: dict[str, str]


class Result(Record):
    method: str
    pf: float | None
    cov: float | None
    ci95: Interval | None
    beta: float | None
    converged: bool
    calls: int
    reused: int
    failed_calls: int
    rounds: int
    pf_bounds: Interval | None = None
    modes: list[ModeShare] | None = None
    time: TimeResult | None = None
    warnings: list[Notice]
    sensitivity: Sensitivity
    what_ifs: list[WhatIf] | None = None
    details: Details
    provenance: Provenance | None = None


class Progress(Record):
    """Where a running study stands. The estimate is provisional, and absent until there is one."""

    phase: str
    calls: int
    max_calls: int
    rounds: int
    pf: float | None = None
    cov: float | None = None
    in_flight: int = 0
    """The model's runs that are on workers now."""

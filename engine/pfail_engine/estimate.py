"""What a method returns."""

import math
from dataclasses import dataclass

from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.surrogate.model import Surrogate
from pfail_schemas.base import Z95, Interval
from pfail_schemas.details import Details
from pfail_schemas.processes import TimeResult
from pfail_schemas.result import Notice, Sensitivity


@dataclass(frozen=True)
class Estimate:
    """`pf` is None where the method has no estimate; `ci95` may still bound it."""

    details: Details
    pf: float | None = None
    cov: float | None = None
    ci95: Interval | None = None
    converged: bool = False
    sample: FailureSample | None = None
    warnings: tuple[Notice, ...] = ()
    modes: WeightedPoints | None = None
    """A weighted sample of the failure domain that holds, in place of `u`, each point's components (n, k)."""
    share_with_value: float | None = None
    """The share of pf that is not failed runs counted as failures, where the method has seen every point."""
    sensitivity: Sensitivity | None = None
    """The derivatives of a method that has no sample to take them from."""
    time: TimeResult | None = None
    surrogate: Surrogate | None = None
    """One that covers the whole input space, for post-processing to consult."""


def lognormal_interval(pf: float, cov: float) -> Interval:
    """The 95% interval of a positive, unbiased estimate, whose median lies below the truth."""
    spread = math.sqrt(math.log1p(cov**2))
    return pf * math.exp(-Z95 * spread), min(1.0, pf * math.exp(Z95 * spread + spread**2 / 2))


def no_failure_seen(advice: str) -> Notice:
    return Notice(
        code="no_failure_seen",
        message=f"No point fell in the failure domain, so there is no estimate of pf. {advice}",
    )

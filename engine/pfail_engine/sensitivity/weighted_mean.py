"""The mean of any function over the failure domain, with its error, from a weighted sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.sample import Doubt, FailureSample, WeightedPoints, effective_size
from pfail_schemas.base import Z95

Function = Callable[[Floats], Floats]
"""From points (n, dim) to k values at each, (n, k)."""


@dataclass(frozen=True)
class WeightedMean:
    """`value ± 1.96 std_error` is a 95% interval. A sample with a single group has no `std_error`."""

    value: Floats
    std_error: Floats | None


class _Source(NamedTuple):
    """One independent source of error, and the degrees of freedom behind its estimate."""

    variance: Floats
    freedom: float


def weighted_mean(sample: FailureSample, function: Function) -> WeightedMean:
    """Self-normalised, over the points and their signed correction. The weights must have a positive sum."""
    parts = [part for part in sample.parts if part.weight.any()]
    values = [function(part.u) for part in parts]
    total = sample_weight(sample)
    mean = np.sum([part.weight @ value for part, value in zip(parts, values, strict=True)], axis=0) / total
    if np.unique(sample.points.group[sample.points.weight > 0]).size < 2:
        return WeightedMean(mean, None)
    sources = [
        estimate(*_by_group(part, (value - mean) / total))
        for estimate, part, value in zip((_points_error, _correction_error), parts, values, strict=False)
    ]
    if sample.doubt is not None and sample.doubt.shift.size:
        sources.append(_doubt_error(sample.doubt, (function(sample.doubt.u) - mean) / total))
    return WeightedMean(mean, _combine(sources))


def sample_weight(sample: FailureSample) -> float:
    return float(sum(part.weight.sum() for part in sample.parts))


def _by_group(part: WeightedPoints, residuals: Floats) -> tuple[Floats, Floats]:
    """Each group's pull on the mean (groups, k), and its share of the part's weight."""
    order = np.argsort(part.group, kind="stable")
    _, starts = np.unique(part.group[order], return_index=True)
    pulls = np.add.reduceat((part.weight[:, None] * residuals)[order], starts, axis=0)
    sizes = np.add.reduceat(np.abs(part.weight[order]), starts)
    return pulls, sizes / sizes.sum()


def _points_error(pulls: Floats, shares: Floats) -> _Source:
    """The jackknife over groups. A heavy group drags the mean to itself, so its pull understates it."""
    groups = max(effective_size(shares), 2.0)
    left_out = pulls / np.maximum(1 - shares, 1e-12)[:, None]
    return _Source(np.sum(left_out**2, axis=0) * (groups - 1) / groups, groups - 1)


def _correction_error(pulls: Floats, shares: Floats) -> _Source:
    """Often a few surprises among many zeros. The extra freedom makes t near a Poisson count's limit."""
    return _Source(np.sum(pulls**2, axis=0), effective_size(shares) + 1)


def _doubt_error(doubt: Doubt, residuals: Floats) -> _Source:
    """The mean square of the change, to first order, along the surrogate's paths."""
    return _Source(np.mean((doubt.shift @ residuals) ** 2, axis=0), len(doubt.shift))


def _combine(sources: list[_Source]) -> Floats:
    """The standard error, widened by Student's t at the Welch-Satterthwaite degrees of freedom."""
    variance = np.sum([source.variance for source in sources], axis=0)
    spread = sum(
        (source.variance / np.where(variance > 0, variance, 1)) ** 2 / source.freedom for source in sources
    )
    return np.asarray(np.sqrt(variance) * special.stdtrit(1 / np.maximum(spread, 1e-9), 0.975) / Z95)

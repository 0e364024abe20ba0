"""The mean of any function over the failure domain, with its error, from a weighted sample."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.sample import FailureSample, WeightedPoints

Function = Callable[[Floats], Floats]
"""From points (n, dim) to k values at each, (n, k)."""

_Z95 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class WeightedMean:
    """`value ± 1.96 std_error` is a 95% interval. A sample with a single group has no `std_error`."""

    value: Floats
    std_error: Floats | None


def weighted_mean(sample: FailureSample, function: Function) -> WeightedMean:
    """Self-normalised, over the points and their signed correction. The weights must have a positive sum."""
    parts = [(part, function(part.u)) for part in sample.parts if len(part.weight)]
    total = sample_weight(sample)
    mean = np.sum([part.weight @ values for part, values in parts], axis=0) / total
    if np.unique(sample.points.group[sample.points.weight > 0]).size < 2:
        return WeightedMean(mean, None)
    sources = [_sampling_variance(part, (values - mean) / total) for part, values in parts]
    sources += _doubt_variance(sample, function, mean, total)
    # Each source is widened by its own Student's t, which errs on the wide side (Banerjee's interval).
    variance = sum(part * (special.stdtrit(freedom, 0.975) / _Z95) ** 2 for part, freedom in sources)
    return WeightedMean(mean, np.sqrt(variance))


def sample_weight(sample: FailureSample) -> float:
    return float(sum(part.weight.sum() for part in sample.parts))


def _sampling_variance(part: WeightedPoints, residuals: Floats) -> tuple[Floats, float]:
    """The cluster-robust variance of a ratio, and its degrees of freedom."""
    order = np.argsort(part.group, kind="stable")
    _, starts = np.unique(part.group[order], return_index=True)
    sums = np.add.reduceat((part.weight[:, None] * residuals)[order], starts, axis=0)
    sizes = np.add.reduceat(np.abs(part.weight[order]), starts)
    if not sizes.any():
        return np.zeros(residuals.shape[1]), 1.0
    # Kish's effective number: a few heavy groups count for few.
    groups = max(1 / float(np.sum((sizes / sizes.sum()) ** 2)), 2.0)
    # The sums are not centred: a part leaves out its draws of zero weight, whose number is unknown here.
    return np.sum(sums**2, axis=0) * groups / (groups - 1), groups - 1


def _doubt_variance(
    sample: FailureSample, function: Function, mean: Floats, total: float
) -> Iterator[tuple[Floats, float]]:
    """The mean square of the change, to first order, along the surrogate's paths."""
    if sample.doubt is not None and sample.doubt.shift.size:
        changes = sample.doubt.shift @ (function(sample.doubt.u) - mean) / total
        yield np.mean(changes**2, axis=0), float(len(changes))

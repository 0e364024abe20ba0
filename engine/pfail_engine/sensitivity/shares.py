"""What the estimators of the indices have in common: even samples, and intervals of shares."""

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats, Ints
from pfail_engine.sample import WeightedPoints, effective_size
from pfail_schemas.base import Z95, Interval

_FEWEST_POINTS = 10
_FEWEST_GROUPS = 1.5
TOO_FEW = "Too few independent failure points. Lower target_cov, or allow more calls."


def resampled_rows(weight: Floats, count: int, rng: Generator) -> Ints:
    """Systematic resampling: each row comes as often as its weight asks, give or take one."""
    edges = np.cumsum(weight / weight.sum())
    return np.searchsorted(edges[:-1], (rng.random() + np.arange(count)) / count, side="right")


def has_enough(points: WeightedPoints, fewest: int = _FEWEST_POINTS, groups: float = _FEWEST_GROUPS) -> bool:
    """Whether the weight rests on so many points, and so many independent groups."""
    by_group = np.bincount(np.unique(points.group, return_inverse=True)[1], points.weight)
    return effective_size(points.weight) >= fewest and effective_size(by_group) >= groups


def share(value: float, error: float) -> tuple[float, Interval]:
    """A figure that lies between 0 and 1, and its 95% interval."""
    value = min(1.0, max(0.0, float(value)))
    return value, (max(0.0, value - Z95 * error), min(1.0, value + Z95 * error))

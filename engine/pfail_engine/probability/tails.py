"""Floats are coarse near a probability of 1, so each tail is reached from its own side."""

from collections.abc import Callable

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats


def by_tail(z: Floats, below: Callable[[Floats], Floats], above: Callable[[Floats], Floats]) -> Floats:
    """A quantile, from functions of the probability that lies below it and above it."""
    x, upper, tail = np.empty_like(z), z > 0, special.ndtr(-np.abs(z))
    x[~upper], x[upper] = below(tail[~upper]), above(tail[upper])
    return x


def from_tails(below: Floats, above: Floats) -> Floats:
    """z, from the probability below a point and above it."""
    return np.asarray(np.copysign(special.ndtri(np.minimum(below, above)), below - above))

"""The augmented probability by importance sampling along a subspace, with ordinary values across it."""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.reduction.subspace import Subspace
from pfail_engine.sample import WeightedPoints
from pfail_engine.surrogate.augmented import Augmented
from pfail_engine.surrogate.model import Predict, failure_chance

_CENTRES = 200
_WIDE_SHARE, _WIDE_SCALE = 0.15, 2.5  # a wide normal, for any region that the pilot lost
_BLOCK = 10_000
_MOST_BLOCKS = 200
_KEPT_POINTS = 20_000


def sample_along(
    subspace: Subspace, predict: Predict, pilot: Floats, target_cov: float, rng: Generator
) -> Augmented | None:
    """Around the `pilot`'s positions (n, size) along the subspace. None if that would take too many points."""
    centres = rng.choice(pilot, _CENTRES)
    count, total, squares, cov = 0, 0.0, 0.0, math.inf
    kept: list[tuple[Floats, Floats]] = []
    while cov > target_cov:
        z, ratio = _propose(centres, rng)
        u = subspace.lift(z, rng)
        weight = ratio * failure_chance(*predict(u))
        count, total, squares = count + _BLOCK, total + float(weight.sum()), squares + float(weight @ weight)
        cov = math.sqrt(max(squares / total**2 - 1 / count, 0.0)) if squares else math.inf
        if count * cov**2 > _MOST_BLOCKS * _BLOCK * target_cov**2:
            return None
        if sum(len(part) for part, _ in kept) < _KEPT_POINTS:
            # Light points are thinned at random, and those that stay carry the weight of the rest.
            chosen = rng.random(_BLOCK) * weight.mean() < weight
            kept.append((u[chosen], np.maximum(weight[chosen], weight.mean())))
    u, weight = (np.concatenate(column) for column in zip(*kept, strict=True))
    points = WeightedPoints(u, weight * (total / count / weight.sum()), np.arange(len(u)))
    return Augmented(total / count, cov, points, "sampling")


def _propose(centres: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Points from unit normals on the centres and from the wide one, and φ over their density."""
    size = centres.shape[1]
    noise, is_wide = rng.standard_normal((_BLOCK, size)), rng.random((_BLOCK, 1)) < _WIDE_SHARE
    z = np.where(is_wide, _WIDE_SCALE * noise, rng.choice(centres, _BLOCK) + noise)
    squares = np.einsum("ij,ij->i", z, z)
    near = np.exp(-0.5 * squared_distances(z, centres)).mean(axis=1)
    wide = np.exp(-0.5 * squares / _WIDE_SCALE**2) / _WIDE_SCALE**size
    return z, np.exp(-0.5 * squares) / ((1 - _WIDE_SHARE) * near + _WIDE_SHARE * wide)

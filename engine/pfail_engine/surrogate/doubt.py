"""What the surrogate's uncertainty does to the failure sample."""

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.kriging.model import Kriging
from pfail_engine.sample import Doubt, WeightedPoints
from pfail_engine.surrogate.classifier import failure_chance

_POINTS = 400
_PATHS = 100


def sample_paths(model: Kriging, x: Floats, count: int, rng: Generator) -> Floats:
    """Joint draws (count, m) of the posterior process at the points `x` (m, d)."""
    values, vectors = np.linalg.eigh(model.covariance(x))
    factor = vectors * np.sqrt(np.maximum(values, 0.0))
    return np.asarray(model.predict(x)[0] + rng.standard_normal((count, len(x))) @ factor.T)


def doubt_about(model: Kriging, points: WeightedPoints, rng: Generator) -> Doubt | None:
    """For points distributed as π φ: how their weights would move if one sample path were the truth."""
    chance = np.maximum(failure_chance(*model.predict(points.u)), 0.02)
    mass = points.weight * np.sqrt((1 - chance) / chance)
    if not mass.any():
        return None
    rows = rng.choice(len(mass), _POINTS, p=mass / mass.sum())
    failing = sample_paths(model, points.u[rows], _PATHS, rng) <= 0
    weight = points.weight[rows] / chance[rows] * mass.sum() / (_POINTS * mass[rows])
    return Doubt(points.u[rows], weight * (failing - failing.mean(axis=0)))

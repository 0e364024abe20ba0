"""What the surrogate's uncertainty does to the failure sample."""

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.sample import Doubt
from pfail_engine.surrogate.model import Surrogate

_POINTS = 300
_PATHS = 100


def doubt_about(
    surrogate: Surrogate, u: Floats, weight: Floats, chance: Floats, rng: Generator
) -> Doubt | None:
    """How the failure sample would move if one sample path were the truth. `weight` integrates against φ."""
    variance = chance * (1 - chance)
    mass = weight * variance / np.sqrt(np.maximum(variance, 0.02))
    if not mass.any():
        return None
    rows = rng.choice(len(mass), _POINTS, p=mass / mass.sum())
    failing = surrogate.sample_paths(u[rows], _PATHS, rng) <= 0
    return Doubt(
        u[rows], weight[rows] * mass.sum() / (_POINTS * mass[rows]) * (failing - failing.mean(axis=0))
    )

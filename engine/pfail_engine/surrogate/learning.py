"""Where to run the model next."""

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.surrogate.model import Surrogate, failure_chance
from pfail_engine.surrogate.pool import Pool

_CANDIDATES = 300


def most_telling(surrogate: Surrogate, pool: Pool, size: int, rng: Generator) -> Floats:
    """A batch, each point of which removes the most variance over the doubtful probability that is left."""
    chance = failure_chance(pool.mean, pool.std)
    doubt = pool.weight * (chance * (1 - chance)) ** 0.75
    if np.count_nonzero(doubt > 1e-3 * doubt.max()) < 2 * size:  # hardly any doubt: test the boundary itself
        distance = np.abs(pool.mean)
        doubt = pool.weight * (distance <= np.quantile(distance, 0.05))
    drawn = rng.choice(len(doubt), max(_CANDIDATES, 3 * size), p=doubt / doubt.sum())
    rows, counts = np.unique(drawn, return_counts=True)
    left = surrogate.correlation(pool.u[rows], pool.part[rows])
    chosen: list[int] = []
    for _ in range(min(size, len(rows))):
        variance = np.maximum(np.diag(left), 1e-9)
        gain = left**2 @ counts / variance
        gain[chosen] = -1
        chosen.append(best := int(np.argmax(gain)))
        left = left - np.outer(left[best], left[best] / variance[best])
    return pool.u[rows[chosen]]

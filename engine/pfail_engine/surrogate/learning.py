"""Where to run the model next."""

import itertools

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from pfail_engine.arrays import Floats
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.model import Surrogate, failure_chance
from pfail_engine.surrogate.pool import Pool

_CANDIDATES = 300
_HIDDEN_SHARE = 0.1
DIAGONALS_UP_TO = 3
_AXES_UP_TO = 12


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


def reach_that_matters(pf: float) -> float:
    """A flat mode that holds a tenth of pf lies within this distance of the origin."""
    return -float(ndtri(_HIDDEN_SHARE * min(pf, 1.0)))


def sentinels(surrogate: Surrogate, design: Design, distance: float) -> Floats:
    """Points that would expose a mode of which the surrogate has no inkling.

    Each axis, and in few dimensions each diagonal, must have a run beyond `distance`,
    unless failure is already expected there.
    """
    dim = design.u.shape[1]
    if dim > _AXES_UP_TO:
        return np.zeros((0, dim))
    directions = np.vstack([np.eye(dim), -np.eye(dim)])
    if dim <= DIAGONALS_UP_TO:
        corners = np.array(list(itertools.product([-1.0, 1.0], repeat=dim))) / np.sqrt(dim)
        directions = np.unique(np.vstack([directions, corners]), axis=0)
    points = 1.1 * distance * directions
    reach = design.u @ directions.T
    # A failure far to the side says nothing of this direction, unless it is the probe itself.
    counts = ~design.answer.in_failure_domain[:, None] | (
        reach > 0.99 * np.linalg.norm(design.u, axis=1)[:, None]
    )
    cleared = ((reach >= distance) & counts).any(axis=0)
    return np.asarray(points[~cleared & (surrogate.predict(points)[0] > 0)])

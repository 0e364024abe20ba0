"""Stepwise uncertainty reduction (Bect et al., 2012), in batches (Chevalier et al., 2014)."""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, owens_t

from pfail_engine.arrays import Floats
from pfail_engine.surrogate.learning import most_telling
from pfail_engine.surrogate.model import Surrogate
from pfail_engine.surrogate.pool import Pool

_NODES = 250
_CANDIDATES = 80  # tried for each place in a batch


def expected_variance(z: Floats, explained: Floats) -> Floats:
    """The expected π(1 - π) after runs that explain this share of a point's variance. `z` is its mean/std now.

    It is the bivariate normal probability Φ₂(z, -z; -explained), which Owen's T gives in closed form.
    """
    share = np.clip(explained, 0.0, 1.0)
    return np.asarray(2 * owens_t(z, np.sqrt((1 - share) / (1 + share))))


def sur_batch(surrogate: Surrogate, pool: Pool, size: int, rng: Generator) -> Floats:
    """Each point minimises the integral of π(1 - π) φ expected once it and those before it have run."""
    z = pool.mean / pool.std
    variance = ndtr(z) * ndtr(-z)
    doubt = pool.weight * variance
    if np.count_nonzero(doubt > 1e-3 * doubt.max()) < 2 * size:  # no variance to speak of is left to remove
        return most_telling(surrogate, pool, size, rng)
    drawn = rng.choice(len(doubt), max(_NODES, 3 * size), p=doubt / doubt.sum())
    rows, nodes = np.unique(drawn, return_inverse=True)
    nodes = nodes[:_NODES]
    node_z, node_weight = z[rows[nodes]], 1 / variance[rows[nodes]]
    left = surrogate.correlation(pool.u[rows], pool.part[rows])
    chosen: list[int] = []
    for _ in range(min(size, len(rows))):
        candidates = rng.permutation(np.setdiff1d(np.arange(len(rows)), chosen))[:_CANDIDATES]
        unexplained = np.maximum(np.diag(left), 1e-9)
        gain = left[np.ix_(candidates, nodes)] ** 2 / unexplained[candidates, None]
        integral = expected_variance(node_z, 1 - unexplained[nodes] + gain) @ node_weight
        chosen.append(best := int(candidates[np.argmin(integral)]))
        left = left - np.outer(left[best], left[best] / unexplained[best])
    return pool.u[rows[chosen]]

"""Batch refinement: sample the surrogate's margin of doubt, and run one point from each of its clusters."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.cluster.vq import kmeans2
from scipy.special import ndtr

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.surrogate.augmented import descend
from pfail_engine.surrogate.coordinates import Coordinates
from pfail_engine.surrogate.model import Predict, failure_chance
from pfail_schemas.base import Z95

_POPULATION = 3000


@dataclass(frozen=True)
class Margin:
    """Candidates `u` from wherever failure is plausible, and how much of each lies in the margin."""

    u: Floats
    weight: Floats
    pf: float | None
    """The augmented probability, roughly; None if the surrogate sees no failure."""
    doubt: float
    """The probability that the surrogate expects to misclassify, over `pf`."""

    def batch(self, size: int, seen_as: Coordinates, rng: Generator) -> Floats:
        """The candidate nearest to each of k-means' centres: a centre itself may lie off a curved margin."""
        drawn = np.unique(self.u[rng.choice(len(self.u), 1000, p=self.weight / self.weight.sum())], axis=0)
        if len(drawn) <= size:
            return np.unique(self.u[np.argsort(-self.weight, kind="stable")[:size]], axis=0)
        seen = seen_as(drawn)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an empty cluster only makes the batch smaller
            centres, _ = kmeans2(seen, size, minit="++", rng=rng)
        return drawn.take(np.unique(squared_distances(centres, seen).argmin(axis=1)), axis=0)


def sample_margin(predict: Predict, dim: int, rng: Generator) -> Margin:
    """The margin probability is eq. 28 of Murangira, Munoz Zuniga and Perdrizet (2015)."""
    found = descend(predict, dim, _POPULATION, rng, margin=Z95)
    u = found.particles.u[:, :-1]
    if not found.reached_failure:
        return Margin(u, np.ones(len(u)), None, np.inf)  # look where the surrogate comes closest to failing
    mean, std = predict(u)
    plausible = np.maximum(ndtr(Z95 - mean / std), 1e-300)
    weight = 1 - ndtr(-Z95 - mean / std) / plausible + 1e-12
    chance = failure_chance(mean, std)
    share = max(float(np.mean(chance / plausible)), 1e-300)
    doubt = float(np.mean(np.minimum(chance, 1 - chance) / plausible)) / share
    return Margin(u, weight, share * found.probability, doubt)

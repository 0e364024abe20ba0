"""How much probability a change of distribution may move to where a failure sample cannot see."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr, ndtri

from pfail_engine.arrays import Floats
from pfail_engine.determinism import random_stream
from pfail_engine.probability.space import InputSpace

_SEARCH_STEPS = (0.5, 0.3, 0.2, 0.1)
_TRIALS = 48


def beyond_support(old: InputSpace, new: InputSpace, names: Iterable[str]) -> dict[str, float]:
    """For each variable, a bound on the new probability of values that it could not take before."""
    masses = {}
    for name in names:
        before, after = old.variables[name], new.variables[name].marginal
        ends = np.array(before.marginal.support)
        opened = np.array([after.support[0] < ends[0], after.support[1] > ends[1]])
        tails = ndtr(np.array([1, -1])[opened] * after.to_normal(ends[opened]))
        masses[name] = (before.stated.size or 1) * float(tails.sum())
    return masses


def unseen_mode(old: InputSpace, new: InputSpace, names: Iterable[str], probability: float) -> float:
    """The new probability, to first order, of the worst-placed failure mode that had the old `probability`.

    Its design point lies on a sphere in the old standard space: the one nearest the new origin is sought.
    """
    radius = max(-float(ndtri(probability)), 1e-3)
    centre = old.to_standard(new.to_physical(np.zeros((1, old.dim))))
    if (moved := float(np.linalg.norm(centre))) >= radius:
        return float(ndtr(moved - radius))

    def nearest(directions: Floats) -> tuple[Floats, float]:
        units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        distances = np.linalg.norm(new.to_standard(old.to_physical(radius * units)), axis=1)
        return units[distances.argmin()], float(distances.min())

    axes = _axes(old, names)
    best, distance = nearest(np.vstack([axes, -axes, centre] if moved else [axes, -axes]))
    rng = random_stream(0)
    for step in _SEARCH_STEPS:
        trials = best + step / math.sqrt(old.dim) * rng.standard_normal((_TRIALS, old.dim))
        best, distance = nearest(np.vstack([best, trials]))
    return float(ndtr(-distance))


def _axes(space: InputSpace, names: Iterable[str]) -> Floats:
    """For each variable, the direction of its first element and that of all its elements together."""
    axes = []
    for name in names:
        rows = space.variables[name].rows
        pair = np.zeros((2, space.dim))
        pair[0, rows.start] = pair[1, rows] = 1
        axes.append(pair)
    return np.vstack(axes)

"""The probability of an intersection or a union of half-spaces, accurate in relative terms in the tails."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pfail_engine.arrays import Floats
from pfail_engine.design_points.corners import Planes

_FLAT = 1e-6
_NODES = 4096


class Region(NamedTuple):
    probability: float
    centroid: Floats


def intersection(planes: Planes) -> Region:
    """Genz's separation of variables on fixed nodes, tilted towards the region's nearest point.

    The normals need not be independent or of unit length: a plane that adds no direction narrows the
    interval of the last variable that it involves.
    """
    nothing = Region(0.0, np.zeros(planes.alphas.shape[1]))
    lengths = np.linalg.norm(planes.alphas, axis=1)
    real = lengths > _FLAT
    if np.any(planes.betas[~real] > 0):
        return nothing
    if not real.any():
        return Region(1.0, nothing.centroid)
    unit = Planes(planes.alphas[real] / lengths[real, None], planes.betas[real] / lengths[real])
    if (multipliers := unit.multipliers()) is None:
        return nothing
    basis, last = _staircase(unit, multipliers)
    factor = unit.alphas @ basis.T
    nodes = _nodes(len(basis))
    z, weight = np.zeros(nodes.shape), np.ones(_NODES)
    for k in range(len(basis)):
        own = factor[last == k]
        shift = multipliers[last > k] @ factor[last > k, k]
        limits = (unit.betas[last == k] - z @ own.T) / own[:, k] - shift
        low = limits.max(axis=1, initial=-np.inf, where=own[:, k] > 0)
        high = limits.min(axis=1, initial=np.inf, where=own[:, k] < 0)
        draw, mass = _between(low, high, nodes[:, k])
        z[:, k] = shift + draw
        weight *= mass * np.exp(np.minimum(-shift * (draw + shift / 2), 700))
    if not weight.any():
        return nothing
    return Region(min(1.0, float(weight.mean())), weight @ z @ basis / weight.sum())


def union(planes: Planes) -> float:
    """A sum of disjoint parts, each beyond one plane and short of those before it, so nothing cancels."""
    order = np.argsort(planes.betas, kind="stable")
    total = 0.0
    for count in range(len(order)):
        rows, signs = order[: count + 1], np.append(-np.ones(count), 1.0)
        total += intersection(
            Planes(signs[:, None] * planes.alphas[rows], signs * planes.betas[rows])
        ).probability
    return min(1.0, total)


def probability(planes: Planes, *, parallel: bool) -> float:
    return intersection(planes).probability if parallel else union(planes)


def faces(planes: Planes, *, parallel: bool) -> list[Region]:
    """The part of each plane that bounds the domain. Its `probability` is -d pf / d beta."""
    regions = []
    for index, (alpha, beta) in enumerate(zip(planes.alphas, planes.betas, strict=True)):
        cosines = planes.alphas @ alpha
        sign = 1.0 if parallel else -1.0
        # Of planes that coincide, only the first has a face.
        offsets = sign * (planes.betas - beta * cosines) + _FLAT * np.sign(index - np.arange(len(cosines)))
        offsets[index] = -1.0
        face = intersection(Planes(sign * (planes.alphas - np.outer(cosines, alpha)), offsets))
        density = np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi)
        regions.append(Region(density * face.probability, beta * alpha + face.centroid))
    return regions


def _staircase(planes: Planes, multipliers: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis from the most binding planes first, and the last vector that each plane involves."""
    rest = planes.alphas.copy()
    basis: list[Floats] = []
    last = np.full(len(rest), -1.0)
    for row in np.lexsort((-planes.betas, -multipliers)):
        if last[row] < 0:
            basis.append(rest[row] / np.linalg.norm(rest[row]))
            rest -= np.outer(rest @ basis[-1], basis[-1])
            last[(last < 0) & (np.linalg.norm(rest, axis=1) <= _FLAT)] = len(basis) - 1
    return np.array(basis), last


def _between(low: Floats, high: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Quantiles of a standard normal cut to each interval, and the intervals' probabilities."""
    upper = low > -high
    start, end = ndtr(np.where(upper, -high, low)), ndtr(np.where(upper, -low, high))
    mass = np.maximum(end - start, 0.0)
    draw = np.clip(ndtri(start + np.where(upper, 1 - share, share) * mass), -40, 40)
    return np.where(upper, -draw, draw), mass


@cache
def _nodes(dim: int) -> Floats:
    from scipy.stats import qmc  # It is slow to import, and most studies never need it.

    return np.asarray(qmc.Sobol(dim, scramble=False).random(_NODES) + 0.5 / _NODES)

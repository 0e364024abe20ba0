"""Where lines cross the plane through the origin that is at right angles to a design point's alpha."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from pfail_engine.arrays import Floats
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.quadratic import quadratic_probability
from pfail_engine.design_points.second_order import hazard
from pfail_engine.updating.spread import DEFENSIVE_SHARE, Spread, across

_PRECISIONS = (0.2, 25.0)
"""Limits on eq. 13's inverse variances, which reach zero on a sphere and infinity at a corner."""
_LOWEST_ACCEPTANCE = 0.01


class Feet(NamedTuple):
    """Points `v` (n, dim), the normal density over the one they came from, and where each root should be."""

    v: Floats
    weight: Floats
    guess: Floats


class Plane(Protocol):
    point: DesignPoint
    log_probability: float
    """Of the surface that stands in for the limit state: P(A) in eq. 8."""

    def draw(self, size: int, rng: Generator) -> Feet: ...

    def learn(self, u: Floats, weight: Floats) -> None: ...


def _defended(fitted: Floats, defence: Floats | float = 0.0) -> Floats:
    """The weight under a mixture of two densities, each given as the log of its ratio to the normal."""
    return np.exp(-np.logaddexp(math.log(DEFENSIVE_SHARE) + defence, math.log1p(-DEFENSIVE_SHARE) + fitted))


def _stratified(size: int, dim: int, rng: Generator) -> Floats:
    """A Latin hypercube of standard normals. Lines are few, and this keeps them from bunching by chance.

    Its variance is at most size / (size - 1) times that of independent draws, so their error bars hold.
    """
    cells = rng.random((size, dim)).argsort(axis=0)
    return np.asarray(ndtri(np.clip((cells + rng.random((size, dim))) / max(size, 1), 1e-16, 1 - 1e-16)))


def _theta(beta: float) -> float:
    """φ(β) / Φ(-β), the rate at which a line's probability falls as its root moves out."""
    return max(hazard(beta), 1e-12)


def _first_variance(point: DesignPoint) -> float:
    """From the check that the search has paid for. Lines that start too narrow stop early, and low."""
    found = point.checked
    if point.kinked or found is None or not found.weights.any():
        return 1.0
    precisions = np.clip(1 + _theta(point.beta) * found.values, *_PRECISIONS)
    return float(np.average(1 / precisions, weights=found.weights))


class Tangent:
    """Method B (eq. 10). The lines spread alike in all directions, as widely as the failures do."""

    def __init__(self, point: DesignPoint) -> None:
        self.point = point
        self.log_probability = float(log_ndtr(-point.beta))
        self._spread = Spread(point.alpha, _first_variance(point))

    def draw(self, size: int, rng: Generator) -> Feet:
        alpha, scale = self.point.alpha, self._spread.scale
        v = across(_stratified(size, len(alpha), rng), alpha)
        v[rng.random(size) >= DEFENSIVE_SHARE] *= scale
        log_ratio = np.sum(v**2, axis=1) * (1 - scale**-2) / 2 - (len(alpha) - 1) * math.log(scale)
        return Feet(v, _defended(log_ratio), np.full(size, self.point.beta))

    def learn(self, u: Floats, weight: Floats) -> None:
        self._spread.add(u, weight)


class Paraboloid:
    """Method C (eq. 13), on the surface t = beta + Σ curvature v² / 2 along the rows of `axes`."""

    def __init__(self, point: DesignPoint, curvatures: Floats, axes: Floats) -> None:
        self.point = point
        self._axes = axes
        self._first_order = float(log_ndtr(-point.beta))
        self._theta = _theta(point.beta)
        low, high = ((limit - 1) / self._theta for limit in _PRECISIONS)
        self._curvatures = np.clip(curvatures, low, high)
        self.log_probability = self._hohenbichler()

    def draw(self, size: int, rng: Generator) -> Feet:
        wide = self._defence_scales()
        z = wide * rng.standard_normal((size, len(self._axes)))
        fitted = rng.random(size) >= DEFENSIVE_SHARE
        z[fitted] = self._fitted(int(fitted.sum()), rng)
        defence = z**2 @ (1 - wide**-2) / 2 - np.log(wide).sum()
        weight = _defended(self._log_line(z) - self.log_probability, defence)
        return Feet(z @ self._axes, weight, self.point.beta + np.clip(self._rise(z), -3, 3))

    def learn(self, u: Floats, weight: Floats) -> None:
        """The curvatures have already said where to look."""

    def _defence_scales(self) -> Floats:
        return np.ones(len(self._axes))

    def _rise(self, z: Floats) -> Floats:
        return np.asarray(z**2 @ self._curvatures / 2)

    def _hohenbichler(self) -> float:
        return self._first_order - float(np.log1p(self._theta * self._curvatures).sum()) / 2

    def _fitted(self, size: int, rng: Generator) -> Floats:
        return self._scaled(_stratified(size, len(self._axes), rng))

    def _scaled(self, z: Floats) -> Floats:
        return z / np.sqrt(1 + self._theta * self._curvatures)

    def _log_line(self, z: Floats) -> Floats:
        """The probability that the surface gives each line, to first order in its logarithm."""
        return self._first_order - self._theta * self._rise(z)


class ExactParaboloid(Paraboloid):
    """Eq. 12: the exact probability of the surface, times the mean ratio of true to predicted line.

    That mean is unbiased only if lines are drawn in proportion to their predicted probability. log Φ is
    concave, so eq. 13's normal density bounds that law, and rejection draws from it exactly.
    """

    def __init__(self, point: DesignPoint, curvatures: Floats, axes: Floats) -> None:
        super().__init__(point, curvatures, axes)
        while self._exact() < _LOWEST_ACCEPTANCE * math.exp(self._hohenbichler()):
            self._curvatures = 0.8 * self._curvatures
        self.log_probability = math.log(self._exact())

    def _defence_scales(self) -> Floats:
        """This law has lighter tails than eq. 13's, and a surface that bends inwards may bend more farther out."""
        return np.clip((1 + self._theta * self._curvatures) ** -3, 1, 3)

    def _exact(self) -> float:
        linear = np.append(np.zeros(len(self._axes)), -1.0)
        return quadratic_probability(self.point.beta, linear, np.append(self._curvatures / 2, 0.0))

    def _fitted(self, size: int, rng: Generator) -> Floats:
        kept = np.empty((0, len(self._axes)))
        while len(kept) < size:
            z = self._scaled(rng.standard_normal((2 * size, len(self._axes))))
            accepted = -rng.exponential(size=len(z)) < self._log_line(z) - super()._log_line(z)
            kept = np.vstack([kept, z[accepted]])
        return kept[:size]

    def _log_line(self, z: Floats) -> Floats:
        return np.asarray(log_ndtr(-self.point.beta - self._rise(z)))

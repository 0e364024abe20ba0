"""Where lines cross the plane through the origin that is at right angles to a design point's alpha."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from pfail_engine.arrays import Floats
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.quadratic import quadratic_probability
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


def _defended(log_ratio: Floats) -> Floats:
    """The weight under a mixture of the normal density and one that is exp(log_ratio) times it."""
    return np.exp(-np.logaddexp(math.log(DEFENSIVE_SHARE), math.log1p(-DEFENSIVE_SHARE) + log_ratio))


class Tangent:
    """Method B (eq. 10). Once the failures show that they lie wider or narrower, the lines follow."""

    def __init__(self, point: DesignPoint) -> None:
        self.point = point
        self.log_probability = float(log_ndtr(-point.beta))
        self._spread = Spread(point.alpha)

    def draw(self, size: int, rng: Generator) -> Feet:
        alpha, scale = self.point.alpha, self._spread.scale
        v = across(rng.standard_normal((size, len(alpha))), alpha)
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
        self._theta = math.exp(-(point.beta**2) / 2 - self._first_order) / math.sqrt(2 * math.pi)
        low, high = ((limit - 1) / max(self._theta, 1e-12) for limit in _PRECISIONS)
        self._curvatures = np.clip(curvatures, low, high)
        self.log_probability = self._hohenbichler()

    def draw(self, size: int, rng: Generator) -> Feet:
        z = rng.standard_normal((size, len(self._axes)))
        fitted = rng.random(size) >= DEFENSIVE_SHARE
        z[fitted] = self._fitted(int(fitted.sum()), rng)
        weight = _defended(self._log_line(z) - self.log_probability)
        return Feet(z @ self._axes, weight, self.point.beta + np.clip(self._rise(z), -3, 3))

    def learn(self, u: Floats, weight: Floats) -> None:
        """The curvatures have already said where to look."""

    def _rise(self, z: Floats) -> Floats:
        return np.asarray(z**2 @ self._curvatures / 2)

    def _hohenbichler(self) -> float:
        return self._first_order - float(np.log1p(self._theta * self._curvatures).sum()) / 2

    def _fitted(self, size: int, rng: Generator) -> Floats:
        return rng.standard_normal((size, len(self._axes))) / np.sqrt(1 + self._theta * self._curvatures)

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

    def _exact(self) -> float:
        linear = np.append(np.zeros(len(self._axes)), -1.0)
        return quadratic_probability(self.point.beta, linear, np.append(self._curvatures / 2, 0.0))

    def _fitted(self, size: int, rng: Generator) -> Floats:
        kept = np.empty((0, len(self._axes)))
        while len(kept) < size:
            z = super()._fitted(2 * size, rng)
            accepted = -rng.exponential(size=len(z)) < self._log_line(z) - super()._log_line(z)
            kept = np.vstack([kept, z[accepted]])
        return kept[:size]

    def _log_line(self, z: Floats) -> Floats:
        return np.asarray(log_ndtr(-self.point.beta - self._rise(z)))

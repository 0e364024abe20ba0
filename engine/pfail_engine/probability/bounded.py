"""The distributions on a finite range, in their native parameters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import Marginal
from pfail_engine.probability.tails import by_tail, from_tails


@dataclass(frozen=True)
class _Bounded(Marginal):
    lower: float
    upper: float

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def _width(self) -> float:
        return self.upper - self.lower

    def _fractions(self, x: Floats) -> tuple[Floats, Floats]:
        """The shares of the range to the left and to the right of x."""
        return (x - self.lower) / self._width, (self.upper - x) / self._width


class Uniform(_Bounded):
    def _from_normal(self, z: Floats) -> Floats:
        inset = self._width * special.ndtr(-np.abs(z))
        return np.asarray(np.where(z > 0, self.upper - inset, self.lower + inset))

    def _to_normal(self, x: Floats) -> Floats:
        return from_tails(*self._fractions(x))

    def log_density(self, x: Floats) -> Floats:
        return np.full_like(x, -math.log(self._width))

    @property
    def moments(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, self._width / math.sqrt(12)


@dataclass(frozen=True)
class Triangular(_Bounded):
    mode: float

    @property
    def _sides(self) -> tuple[float, float]:
        """The probability to the left and to the right of the mode."""
        return (self.mode - self.lower) / self._width, (self.upper - self.mode) / self._width

    def _from_normal(self, z: Floats) -> Floats:
        left, right = self._sides
        return by_tail(
            z,
            lambda p: self.lower + self._width * _triangle_inset(p, left, right),
            lambda q: self.upper - self._width * _triangle_inset(q, right, left),
        )

    def _to_normal(self, x: Floats) -> Floats:
        (left, right), (from_lower, from_upper) = self._sides, self._fractions(x)
        return from_tails(_triangle_tail(from_lower, left, right), _triangle_tail(from_upper, right, left))

    def log_density(self, x: Floats) -> Floats:
        (left, right), (from_lower, from_upper) = self._sides, self._fractions(x)
        with np.errstate(divide="ignore"):
            return np.log(2 / self._width * np.minimum(from_lower / left, from_upper / right))

    @property
    def moments(self) -> tuple[float, float]:
        left, right = self._sides
        return (self.lower + self.mode + self.upper) / 3, self._width * math.sqrt((1 - left * right) / 18)


def _triangle_tail(inset: Floats, near: float, far: float) -> Floats:
    """The probability within `inset` of one end of a unit triangle whose mode is `near` from that end."""
    past_mode = near + (inset - near) * (far + 1 - inset) / far if far else 1.0
    return np.where(inset < near, inset**2 / near, past_mode)


def _triangle_inset(tail: Floats, near: float, far: float) -> Floats:
    """The inverse of `_triangle_tail`."""
    return np.where(tail < near, np.sqrt(tail * near), (near + far * tail) / (1 + np.sqrt(far * (1 - tail))))


@dataclass(frozen=True)
class Beta(_Bounded):
    shape_a: float
    shape_b: float

    def _from_normal(self, z: Floats) -> Floats:
        return by_tail(
            z,
            lambda p: self.lower + self._width * _beta_inset(p, self.shape_a, self.shape_b),
            lambda q: self.upper - self._width * _beta_inset(q, self.shape_b, self.shape_a),
        )

    def _to_normal(self, x: Floats) -> Floats:
        a, b, (left, right) = self.shape_a, self.shape_b, self._fractions(x)
        return from_tails(special.betainc(a, b, left), special.betainc(b, a, right))

    def log_density(self, x: Floats) -> Floats:
        a, b, (left, right) = self.shape_a, self.shape_b, self._fractions(x)
        constant = float(special.betaln(a, b)) + math.log(self._width)
        return (a - 1) * np.log(left) + (b - 1) * np.log(right) - constant

    @property
    def moments(self) -> tuple[float, float]:
        total = self.shape_a + self.shape_b
        share = self.shape_a / total
        return self.lower + self._width * share, self._width * math.sqrt(share * (1 - share) / (total + 1))


def _beta_inset(tail: Floats, near: float, far: float) -> Floats:
    inset = special.betaincinv(near, far, tail)
    # scipy gives up far out in the tail, where the first term of the series is accurate.
    first_term = np.exp((np.log(tail * near) + special.betaln(near, far)) / near)
    return np.asarray(np.where(np.isnan(inset) | (first_term * (1 + far) < 1e-16), first_term, inset))

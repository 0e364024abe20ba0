"""The families of distributions, in their native parameters.

No map passes through a probability near 1, where floats are coarse: each tail is reached from its own side.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import LOG_ROOT_TWO_PI, Marginal


def _exponential(z: Floats) -> Floats:
    """The unit exponential variable of the same rank as z."""
    return np.asarray(-special.log_ndtr(-z))


def _normal(exponential: Floats) -> Floats:
    """The inverse of `_exponential`."""
    return np.asarray(-special.ndtri_exp(-exponential))


def _by_tail(z: Floats, below: Callable[[Floats], Floats], above: Callable[[Floats], Floats]) -> Floats:
    """A quantile, from functions of the probability that lies below it and above it."""
    x, upper, tail = np.empty_like(z), z > 0, special.ndtr(-np.abs(z))
    x[~upper], x[upper] = below(tail[~upper]), above(tail[upper])
    return x


def _from_tails(below: Floats, above: Floats) -> Floats:
    return np.asarray(np.copysign(special.ndtri(np.minimum(below, above)), below - above))


@dataclass(frozen=True)
class Normal(Marginal):
    mean: float
    std: float

    def _from_normal(self, z: Floats) -> Floats:
        x = z * self.std
        x += self.mean
        return x

    # A straight line needs no guards, and this is the hottest path of plain sampling.
    from_normal = _from_normal

    def _to_normal(self, x: Floats) -> Floats:
        return (x - self.mean) / self.std

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * self._to_normal(x) ** 2 - (math.log(self.std) + LOG_ROOT_TWO_PI)

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.std


@dataclass(frozen=True)
class Gumbel(Marginal):
    location: float
    scale: float
    _side = 1

    def _from_normal(self, z: Floats) -> Floats:
        return self.location - self._side * self.scale * np.log(_exponential(-self._side * z))

    def _to_normal(self, x: Floats) -> Floats:
        return -self._side * _normal(np.exp(-self._reduced(x)))

    def log_density(self, x: Floats) -> Floats:
        reduced = self._reduced(x)
        return -reduced - np.exp(-reduced) - math.log(self.scale)

    def _reduced(self, x: Floats) -> Floats:
        return self._side * (x - self.location) / self.scale

    @property
    def moments(self) -> tuple[float, float]:
        return self.location + self._side * np.euler_gamma * self.scale, self.scale * math.pi / math.sqrt(6)


class GumbelMin(Gumbel):
    _side = -1


@dataclass(frozen=True, kw_only=True)
class _BoundedBelow(Marginal):
    location: float = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.location, math.inf


@dataclass(frozen=True)
class Lognormal(_BoundedBelow):
    log_mean: float
    log_std: float

    def _from_normal(self, z: Floats) -> Floats:
        return self.location + np.exp(self.log_mean + self.log_std * z)

    def _to_normal(self, x: Floats) -> Floats:
        return (np.log(x - self.location) - self.log_mean) / self.log_std

    def log_density(self, x: Floats) -> Floats:
        z = self._to_normal(x)
        return -z * (0.5 * z + self.log_std) - (self.log_mean + math.log(self.log_std) + LOG_ROOT_TWO_PI)

    @property
    def moments(self) -> tuple[float, float]:
        excess = math.exp(self.log_mean + self.log_std**2 / 2)
        return self.location + excess, excess * math.sqrt(math.expm1(self.log_std**2))


@dataclass(frozen=True)
class _ExponentialPower(_BoundedBelow):
    """location + scale · E^power, for a unit exponential E."""

    scale: float

    @property
    def _power(self) -> float:
        return 1.0

    @property
    def _unit(self) -> float:
        return self.scale

    def _from_normal(self, z: Floats) -> Floats:
        return self.location + self._unit * _exponential(z if self._power > 0 else -z) ** self._power

    def _to_normal(self, x: Floats) -> Floats:
        return math.copysign(1, self._power) * _normal(
            ((x - self.location) / self._unit) ** (1 / self._power)
        )

    def log_density(self, x: Floats) -> Floats:
        log_e = np.log((x - self.location) / self._unit) / self._power
        return (1 - self._power) * log_e - np.exp(log_e) - math.log(abs(self._power) * self._unit)

    @property
    def moments(self) -> tuple[float, float]:
        excess = self._unit * math.gamma(1 + self._power) if self._power > -1 else math.inf
        return self.location + excess, excess * exponential_power_cov(self._power)


def exponential_power_cov(power: float) -> float:
    """The coefficient of variation of E^power, for a unit exponential E."""
    if power <= -0.5:
        return math.inf
    if abs(power) < 0.01:
        # The two log-gammas below all but cancel, so sum the series of their difference.
        k = np.arange(2, 12)
        return math.sqrt(math.expm1(np.sum(special.zeta(k) * (2.0**k - 2) * (-power) ** k / k)))
    return math.sqrt(math.expm1(math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power)))


class Exponential(_ExponentialPower):
    pass


class Rayleigh(_ExponentialPower):
    _power = 0.5

    @property
    def _unit(self) -> float:
        return self.scale * math.sqrt(2)


@dataclass(frozen=True)
class Weibull(_ExponentialPower):
    shape: float

    @property
    def _power(self) -> float:
        return 1 / self.shape


class Frechet(Weibull):
    @property
    def _power(self) -> float:
        return -1 / self.shape


@dataclass(frozen=True)
class Gamma(_BoundedBelow):
    shape: float
    scale: float

    def _from_normal(self, z: Floats) -> Floats:
        reduced = _by_tail(
            z,
            lambda p: np.asarray(special.gammaincinv(self.shape, p)),
            lambda q: np.asarray(special.gammainccinv(self.shape, q)),
        )
        return self.location + self.scale * reduced

    def _to_normal(self, x: Floats) -> Floats:
        reduced = (x - self.location) / self.scale
        below, above = special.gammainc(self.shape, reduced), special.gammaincc(self.shape, reduced)
        return _from_tails(np.asarray(below), np.asarray(above))

    def log_density(self, x: Floats) -> Floats:
        reduced = (x - self.location) / self.scale
        return (self.shape - 1) * np.log(reduced) - reduced - (math.lgamma(self.shape) + math.log(self.scale))

    @property
    def moments(self) -> tuple[float, float]:
        return self.location + self.shape * self.scale, math.sqrt(self.shape) * self.scale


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
        return np.where(z > 0, self.upper - inset, self.lower + inset)

    def _to_normal(self, x: Floats) -> Floats:
        return _from_tails(*self._fractions(x))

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
        return _by_tail(
            z,
            lambda p: self.lower + self._width * _triangle_inset(p, left, right),
            lambda q: self.upper - self._width * _triangle_inset(q, right, left),
        )

    def _to_normal(self, x: Floats) -> Floats:
        (left, right), (from_lower, from_upper) = self._sides, self._fractions(x)
        return _from_tails(_triangle_tail(from_lower, left, right), _triangle_tail(from_upper, right, left))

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
        return _by_tail(
            z,
            lambda p: self.lower + self._width * _beta_inset(p, self.shape_a, self.shape_b),
            lambda q: self.upper - self._width * _beta_inset(q, self.shape_b, self.shape_a),
        )

    def _to_normal(self, x: Floats) -> Floats:
        a, b, (left, right) = self.shape_a, self.shape_b, self._fractions(x)
        return _from_tails(special.betainc(a, b, left), special.betainc(b, a, right))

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
    return np.where(np.isnan(inset) | (first_term * (1 + far) < 1e-16), first_term, inset)

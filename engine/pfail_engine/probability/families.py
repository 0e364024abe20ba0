"""The distributions with an unbounded tail, in their native parameters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import LOG_ROOT_TWO_PI, Marginal
from pfail_engine.probability.tails import by_tail, from_tails


def _exponential(z: Floats) -> Floats:
    """The unit exponential variable of the same rank as z."""
    return np.asarray(-special.log_ndtr(-z))


def _normal(exponential: Floats) -> Floats:
    """The inverse of `_exponential`."""
    return np.asarray(-special.ndtri_exp(-exponential))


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
        reduced = by_tail(
            z,
            lambda p: np.asarray(special.gammaincinv(self.shape, p)),
            lambda q: np.asarray(special.gammainccinv(self.shape, q)),
        )
        return self.location + self.scale * reduced

    def _to_normal(self, x: Floats) -> Floats:
        reduced = (x - self.location) / self.scale
        below, above = special.gammainc(self.shape, reduced), special.gammaincc(self.shape, reduced)
        return from_tails(np.asarray(below), np.asarray(above))

    def log_density(self, x: Floats) -> Floats:
        reduced = (x - self.location) / self.scale
        return (self.shape - 1) * np.log(reduced) - reduced - (math.lgamma(self.shape) + math.log(self.scale))

    @property
    def moments(self) -> tuple[float, float]:
        return self.location + self.shape * self.scale, math.sqrt(self.shape) * self.scale

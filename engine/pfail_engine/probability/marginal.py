"""The distribution of one variable, seen as an increasing map from a standard normal z."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats

Z_LIMIT = 37.0
"""Φ(-37) is about the smallest float. Beyond it a map stays level rather than overflow."""
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

NODES, _weights = special.roots_hermitenorm(128)
WEIGHTS = _weights / _weights.sum()
"""Gauss-Hermite quadrature: E f(z) is `WEIGHTS @ f(NODES)`."""


class Infeasible(ValueError):
    """No distribution has these parameters. The message names the fix."""


class Marginal(ABC):
    """Every map works elementwise, on any shape."""

    def from_normal(self, z: Floats) -> Floats:
        """x = F⁻¹(Φ(z)): always finite, and strictly inside the support."""
        low, high = self._interior
        with np.errstate(all="ignore"):
            return self._from_normal(z.clip(-Z_LIMIT, Z_LIMIT)).clip(low, high)

    def to_normal(self, x: Floats) -> Floats:
        """z = Φ⁻¹(F(x)): infinite at the ends of the support and beyond them."""
        with np.errstate(all="ignore"):
            return self._to_normal(x.clip(*self.support))

    @abstractmethod
    def _from_normal(self, z: Floats) -> Floats: ...

    @abstractmethod
    def _to_normal(self, x: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, x: Floats) -> Floats:
        """For x inside the support."""

    def log_density_anywhere(self, x: Floats) -> Floats:
        """-inf outside the support."""
        low, high = self.support
        with np.errstate(all="ignore"):
            inside = self.log_density(x.clip(*self._interior))
        return np.where((x < low) | (x > high), -np.inf, inside)

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation; infinite where they do not exist."""

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @cached_property
    def _interior(self) -> tuple[float, float]:
        low, high = self.support
        return math.nextafter(low, high), math.nextafter(high, low)

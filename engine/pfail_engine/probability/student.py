"""Student's copula with one correlation parameter for every pair. Points are columns."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import Z_LIMIT

_FARTHEST_SCORE = 20.0
_FARTHEST_T = 1e100
"""With one degree of freedom, the square of a t much beyond these overflows."""


@dataclass(frozen=True)
class Student:
    rho: float
    dof: float

    def correlate(self, u: Floats) -> Floats:
        t = np.empty(u.shape)
        total, squares = np.zeros((2, u.shape[1]))
        for given, row in enumerate(u):
            centre, scale, unit = self._conditional(given, total, squares)
            t[given] = (centre + scale * _quantile(self.dof + given, row)).clip(-_FARTHEST_T, _FARTHEST_T)
            total, squares = total + t[given], squares + ((t[given] - centre) / unit) ** 2
        return np.vstack([u[:1], _score(self.dof, t[1:])])

    def decorrelate(self, z: Floats) -> Floats:
        residuals, _ = self._residuals(_quantile(self.dof, z))
        return np.vstack([z[:1], _score(self._freedoms(len(z))[1:], residuals[1:])])

    def log_density(self, z: Floats) -> Floats:
        t = _quantile(self.dof, z)
        residuals, scales = self._residuals(t)
        conditional = _log_density(self._freedoms(len(z)), residuals) - np.log(scales)
        return np.asarray(np.sum(conditional - _log_density(self.dof, t), axis=0))

    def _freedoms(self, size: int) -> Floats:
        return self.dof + np.arange(size, dtype=float)[:, None]

    def _conditional(self, given: int, total: Floats, squares: Floats) -> tuple[Floats, Floats, float]:
        """The next t's centre and scale, from the sum and squared Mahalanobis length of those before it.

        Last comes the scale that it would have in a normal distribution.
        """
        pull = self.rho / (1 + (given - 1) * self.rho)
        unit = math.sqrt(1 - given * self.rho * pull)
        return pull * total, unit * np.sqrt((self.dof + squares) / (self.dof + given)), unit

    def _residuals(self, t: Floats) -> tuple[Floats, Floats]:
        residuals, scales = np.empty((2, *t.shape))
        total, squares = np.zeros((2, t.shape[1]))
        for given, row in enumerate(t):
            centre, scales[given], unit = self._conditional(given, total, squares)
            residuals[given] = (row - centre) / scales[given]
            total, squares = total + row, squares + ((row - centre) / unit) ** 2
        return residuals, scales


def _quantile(dof: float, z: Floats) -> Floats:
    return np.asarray(
        np.copysign(special.stdtrit(dof, special.ndtr(-np.abs(z).clip(max=_FARTHEST_SCORE))), z)
    )


def _score(dof: Floats | float, t: Floats) -> Floats:
    return np.asarray(np.copysign(special.ndtri(special.stdtr(dof, -np.abs(t))).clip(-Z_LIMIT), t))


def _log_density(dof: Floats | float, t: Floats) -> Floats:
    return np.asarray(-(dof + 1) / 2 * np.log1p(t**2 / dof) - special.betaln(dof / 2, 0.5) - np.log(dof) / 2)

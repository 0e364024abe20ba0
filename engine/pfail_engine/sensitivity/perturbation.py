"""The worst that a small change of means and standard deviations in standard space can do to pf.

A direction (2, dim), with entries in [-1, 1], and a size delta make coordinate j normal with the mean
delta direction[0, j] and the standard deviation 1 + delta direction[1, j] (Perrin and Defaux, eq. 24).
"""

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from pfail_engine.arrays import Floats, Ints

_RANDOM_STARTS = 4
_HIGHEST_LOG_RATIO = 200.0


def ratios(u: Floats, squares: Floats, change: Floats) -> Floats:
    """The changed density over the stated one at `u`, for `change` = delta times a direction."""
    mean, std = change[0], 1 + change[1]
    constant = np.sum(np.log(std) + 0.5 * (mean / std) ** 2)
    log_ratio = u @ (mean / std**2) + squares @ (0.5 - 0.5 / std**2) - constant
    return np.asarray(np.exp(np.minimum(log_ratio, _HIGHEST_LOG_RATIO)))


class Growth:
    """The factor by which pf grows under a change, by reweighting failure points (eq. 31)."""

    def __init__(self, u: Floats, weight: Floats) -> None:
        self.u, self._squares, self.weight = u, u**2, weight / weight.sum()

    def of_coordinates(self, columns: Ints) -> "Growth":
        return Growth(self.u[:, columns], self.weight)

    def ratios(self, change: Floats) -> Floats:
        return ratios(self.u, self._squares, change)

    def __call__(self, change: Floats) -> float:
        return float(self.weight @ self.ratios(change))

    def with_slopes(self, change: Floats) -> tuple[float, Floats]:
        """The factor, and its derivatives by each entry of `change`."""
        weight = self.weight * self.ratios(change)
        total, first, second = float(weight.sum()), weight @ self.u, weight @ self._squares
        mean, std = change[0], 1 + change[1]
        by_std = (second - 2 * mean * first + mean**2 * total) / std**3 - total / std
        return total, np.array([(first - mean * total) / std**2, by_std])

    def climb(self, delta: float, start: Floats, free: Floats) -> Floats:
        """The nearest worst direction from `start`. Coordinates where `free` is 0 stay as stated."""
        scale = delta * max(self(delta * start * free), 1e-9)

        def loss(flat: Floats) -> tuple[float, Floats]:
            value, slopes = self.with_slopes(delta * free * flat.reshape(start.shape))
            return -value / scale, -(delta * free * slopes).ravel() / scale

        bounds = [(-1.0, 1.0)] * start.size
        found = minimize(
            loss, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 20}
        )
        return np.asarray(free * found.x.reshape(start.shape))

    def worst(self, delta: float, rng: Generator) -> Floats:
        """Failure modes on opposite sides make local maxima, so each mean is tried both ways."""
        steepest = np.sign(self.with_slopes(np.zeros((2, self.u.shape[1])))[1])
        dim = steepest.shape[1]
        signs = [np.ones(dim), -np.ones(dim), *rng.choice([-1.0, 1.0], (_RANDOM_STARTS * (dim > 1), dim))]
        peaks = [self.climb(delta, steepest * [sign, np.ones(dim)], np.ones(dim)) for sign in signs]
        return max(peaks, key=lambda direction: self(delta * direction))

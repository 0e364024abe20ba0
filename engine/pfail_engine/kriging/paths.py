"""Whole sample paths of a Matérn 5/2 kriging model, by pathwise conditioning (Wilson et al., 2020)."""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.model import Kriging

_WAVES = 112
_NOISE_WAVES = 16
_NOISE_FREQUENCY = 1000.0
_CHI_SQUARE_RANGE = (3e-4, 40.0)  # what lies below it holds less variance than the jitter


class KrigingPath:
    """One draw of the posterior, as a function: a draw of the prior, plus the kriging of what it misses.

    `spread` multiplies its departure from the posterior mean.
    """

    def __init__(self, model: Kriging, rng: Generator, spread: float = 1.0) -> None:
        if model.kernel != KERNELS["matern52"]:
            raise ValueError("sample paths need the matern52 kernel")
        frequencies, variances = _spectrum(model, rng)
        phases = rng.uniform(0, 2 * math.pi, len(variances))
        amplitudes = spread * np.sqrt(2 * model.variance * variances) * rng.standard_normal(len(variances))
        # Single precision is several times faster, and its error is far below the jitter.
        self._frequencies, self._phases, self._amplitudes = (
            each.astype(np.float32) for each in (frequencies, phases, amplitudes)
        )
        missed = model.y - self._prior(model.x)
        self._update = Kriging(
            model.x, missed, model.kernel, model.trend, model.lengths, model.nugget, model.ridges
        )

    def __call__(self, x: Floats) -> Floats:
        return self._prior(x) + self._update.mean(x)

    def _prior(self, x: Floats) -> Floats:
        angles = x.astype(np.float32) @ self._frequencies
        angles += self._phases
        return np.asarray(np.cos(angles, out=angles) @ self._amplitudes, dtype=np.float64)


def _spectrum(model: Kriging, rng: Generator) -> tuple[Floats, Floats]:
    """The frequencies (d, waves) of cosines whose sum has the prior's correlation, and the variance of each.

    A Matérn 5/2 frequency is a normal over √(χ²₅/5). The doubt left between close runs lies in rare, high
    frequencies, which plain draws would miss. So χ² is spread evenly in its logarithm, and weighted.
    """
    low, high = np.log(_CHI_SQUARE_RANGE)
    step = (high - low) / _WAVES
    chi_square = np.exp(low + step * (np.arange(_WAVES) + rng.random(_WAVES)))
    variances = step * (chi_square / 2) ** 2.5 * np.exp(-chi_square / 2) / math.gamma(2.5)
    axes = np.column_stack([np.diag(1 / model.lengths), model.ridges])
    smooth = axes @ rng.standard_normal((axes.shape[1], _WAVES)) * np.sqrt(5 / chi_square)
    # The nugget is waves too short for any two points to share, so that a path stays a function.
    white = _NOISE_FREQUENCY * rng.standard_normal((len(axes), _NOISE_WAVES))
    return np.hstack([smooth, white]), np.append(variances, [model.nugget / _NOISE_WAVES] * _NOISE_WAVES)

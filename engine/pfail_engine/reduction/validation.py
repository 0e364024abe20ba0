"""The dimension of the subspace by cross-validation: algorithm 2 of Murangira, Munoz Zuniga and Perdrizet (2015)."""

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.kriging.trends import linear, quadratic
from pfail_engine.reduction.kernel import gkdr

_FOLDS = 5
_NEIGHBOURS = 5
# A spare direction makes up for the others being slightly off, so the least error alone would choose too many.
_AS_GOOD = 1.5


def validation_errors(x: Floats, y: Floats, most: int) -> Floats:
    """The mean squared error on held-out points with 1 to `most` directions, over the variance of y."""
    squares = np.zeros(most)
    for fold in range(min(_FOLDS, len(y))):
        held = np.arange(len(y)) % _FOLDS == fold
        z = x @ gkdr(x[~held], y[~held])[:, :most]
        for size in range(1, most + 1):
            misses = y[held] - _regress(z[~held, :size], y[~held], z[held, :size])
            squares[size - 1] += misses @ misses
    return np.asarray(squares / (len(y) * (y.var() or 1.0)))


def simplest_good(errors: Floats, negligible: float = 1e-4) -> int:
    """The index of the first error that is as good as the least."""
    return int(np.argmax(errors <= _AS_GOOD * errors.min() + negligible))


def _regress(z: Floats, y: Floats, at: Floats) -> Floats:
    """Nearest neighbours about a polynomial. Alone, their own error would hide that of the subspace."""
    trend = quadratic if len(y) > 2 * quadratic(z[:1]).size else linear
    coefficients = np.linalg.lstsq(trend(z), y)[0]
    nearest = np.argsort(squared_distances(at, z), axis=1)[:, :_NEIGHBOURS]
    return np.asarray(trend(at) @ coefficients + (y - trend(z) @ coefficients)[nearest].mean(axis=1))

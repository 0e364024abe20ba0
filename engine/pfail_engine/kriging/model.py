"""Universal kriging with given lengths. Equation numbers are those of Dubourg and Sudret (2014)."""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import Kernel, squared_distances
from pfail_engine.kriging.trends import Trend

JITTER = 1e-10
_BLOCK_NUMBERS = 2**15  # a block of correlations this size stays in the processor's cache
_RELATIVE_ROUNDING = 1e-9


class Kriging:
    """The process given the values `y` (n,) at the points `x` (n, d).

    `nugget` is the variance of a white noise, relative to the process's. Predictions include it, because a
    new run would have it too. Each column of `ridges` (d, r) is a further direction along which the
    correlation decays, for functions that vary across a combination of inputs.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        kernel: Kernel,
        trend: Trend,
        lengths: Floats,
        nugget: float = JITTER,
        ridges: Floats | None = None,
    ) -> None:
        self.x, self.y, self.kernel, self.trend, self.lengths = x, y, kernel, trend, lengths
        self.ridges = np.zeros((x.shape[1], 0)) if ridges is None else ridges
        self._scaled = self._scale(x)
        self._squares = squared_distances(self._scaled, self._scaled)
        np.fill_diagonal(self._squares, 0.0)
        # Everything below is whitened by the inverse Cholesky factor of the correlation matrix.
        self._whiten, self.nugget = _inverse_cholesky(kernel.value(self._squares), nugget)
        self._basis, self._to_basis, log_volume = _orthonormalise(self._whiten @ trend(x))
        whitened = self._whiten @ y
        projection = self._basis.T @ whitened
        residual = whitened - self._basis @ projection
        self.coefficients: Floats = self._to_basis @ projection  # generalised least squares
        self._weights = self._whiten.T @ residual
        self.freedom = max(1, len(y) - self._basis.shape[1])
        # Where the trend alone is exact, rounding is all the doubt that is left.
        floor = (_RELATIVE_ROUNDING * (float(np.abs(y).max()) or 1.0)) ** 2
        self.variance = float(residual @ residual) / self.freedom + floor
        log_determinant = log_volume - float(np.log(np.diag(self._whiten)).sum())
        self.log_likelihood = (
            -0.5 * self.freedom * (math.log(2 * math.pi * self.variance) + 1) - log_determinant
        )
        """Restricted: trend coefficients are integrated out, so a large trend does not shrink the variance."""

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation (eqs. 8 and 9) at `x` (m, d), in blocks of bounded memory."""
        mean, std = np.empty(len(x)), np.empty(len(x))
        rows = max(256, _BLOCK_NUMBERS // len(self.y))
        for start in range(0, len(x), rows):
            block = slice(start, start + rows)
            mean[block], explained, trend_error = self._project(x[block])
            left = 1 - np.einsum("ij,ij->i", explained, explained)
            left = np.maximum(left, 0.0) + np.einsum("ij,ij->i", trend_error, trend_error)
            std[block] = np.sqrt(self.variance * (left + self.nugget))
        return mean, std

    def mean(self, x: Floats) -> Floats:
        """The mean alone, which is far cheaper than `predict`."""
        correlation = self.kernel.value(squared_distances(self._scale(x), self._scaled))
        return self.trend(x) @ self.coefficients + correlation @ self._weights

    def covariance(self, x: Floats) -> Floats:
        """The posterior covariance (m, m) between the points `x`."""
        _, explained, trend_error = self._project(x)
        scaled = self._scale(x)
        left = self.kernel.value(squared_distances(scaled, scaled))
        left += trend_error @ trend_error.T - explained @ explained.T
        left[np.diag_indices(len(x))] = np.maximum(np.diag(left), 0.0) + self.nugget
        return self.variance * left

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation at each design point given all the others (Dubrule, 1983)."""
        diagonal = np.maximum(np.diag(self._precision), 1e-12)
        return self.y - self._weights / diagonal, np.sqrt(self.variance / diagonal)

    def misfits(self, columns: Floats) -> Floats:
        """The residual sum of squares that each of `columns` (n, k) would have in place of `y`."""
        whitened = self._whiten @ columns
        residuals = whitened - self._basis @ (self._basis.T @ whitened)
        return np.asarray(np.einsum("ij,ij->j", residuals, residuals))

    @property
    def coefficient_variances(self) -> Floats:
        return np.asarray(self.variance * np.einsum("ij,ij->i", self._to_basis, self._to_basis))

    def likelihood_gradient(self) -> tuple[Floats, float, Floats]:
        """The derivatives of `log_likelihood` by the log of each length, the log nugget, and the ridges."""
        z, pull = self._scaled, self._pull @ self._scaled
        dim = len(self.lengths)
        by_length = np.einsum("ij,ij->j", z[:, :dim], pull[:, :dim])
        return by_length, 0.5 * self.nugget * float(np.trace(self._by_entry)), -self.x.T @ pull[:, dim:]

    def steepest_ridge(self) -> Floats:
        """The unit direction along which a new, faint ridge would raise the likelihood most."""
        return np.asarray(np.linalg.eigh(self.x.T @ self._pull @ self.x)[1][:, 0])

    @cached_property
    def _by_entry(self) -> Floats:
        """Twice the derivative of the likelihood by each entry of the correlation matrix."""
        return np.outer(self._weights, self._weights / self.variance) - self._precision

    @cached_property
    def _pull(self) -> Floats:
        """L such that zᵀLz is the derivative by the log length of a scaled input z, with no differences formed."""
        by_square = self._by_entry * self.kernel.decay(self._squares)
        return np.asarray(np.diag(by_square.sum(axis=1)) - by_square)

    def _scale(self, x: Floats) -> Floats:
        return np.column_stack([x / self.lengths, x @ self.ridges]) if self.ridges.size else x / self.lengths

    @cached_property
    def _precision(self) -> Floats:
        """The inverse correlation matrix, with the trend's directions projected out."""
        along_trend = self._whiten.T @ self._basis
        precision: Floats = self._whiten.T @ self._whiten - along_trend @ along_trend.T
        return precision

    def _project(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        correlation = self.kernel.value(squared_distances(self._scale(x), self._scaled))
        terms = self.trend(x)
        explained = correlation @ self._whiten.T
        trend_error = terms @ self._to_basis - explained @ self._basis
        return terms @ self.coefficients + correlation @ self._weights, explained, trend_error


def _inverse_cholesky(correlation: Floats, nugget: float) -> tuple[Floats, float]:
    """Duplicate and nearly equal points are met by raising the nugget until the factorisation holds."""
    while nugget < 1e12:
        factor, failed = lapack.dpotrf(correlation + nugget * np.eye(len(correlation)), lower=True)
        if not failed:
            return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0], nugget
        nugget *= 10
    raise ValueError("the kriging design holds a value that is not finite")


def _orthonormalise(terms: Floats) -> tuple[Floats, Floats, float]:
    """An orthonormal basis of the columns, the map onto it, and their log volume. Redundant ones are dropped."""
    basis, triangle = np.linalg.qr(terms)
    sizes = np.abs(np.diag(triangle))
    if len(sizes) == terms.shape[1] and sizes.min() > 1e-10 * sizes.max():
        return basis, lapack.dtrtri(triangle)[0], float(np.log(sizes).sum())
    basis, sizes, rotation = np.linalg.svd(terms, full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    return basis[:, kept], rotation[kept].T / sizes[kept], float(np.log(sizes[kept]).sum())

"""Kernel dimension reduction: orthonormal directions B such that y depends on x (n, d) through x B alone."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import squared_distances

_RIDGE = 1e-7  # ε, which regularises the Gram matrix of x
_INPUT_WIDTH = 1.5  # the kernels' widths, in root mean square distances
_OUTPUT_WIDTH = 3.0
_PASSES = 7
_EAGERNESS = 0.25  # with more, a faint direction is lost before it is found
_FEATURES = 4
_DESCENT_STEPS = 60


def gkdr(x: Floats, y: Floats) -> Floats:
    """All d directions as columns, the most telling first (Fukumizu and Leng, 2014).

    In many dimensions a round kernel sees little but the linear part of y. So each pass stretches the kernel
    along the directions in which the last one found y to vary.
    """
    features, stretch = _features(y), np.eye(x.shape[1])
    for _ in range(_PASSES):
        products = stretch @ _gradient_products(x @ stretch, features) @ stretch.T
        values, vectors = np.linalg.eigh(products)
        if values[-1] <= 0:
            break
        stretch = vectors * (np.maximum(values / values[-1], 0.0) + 1e-10) ** _EAGERNESS
    return np.asarray(vectors[:, ::-1])


def kdr(x: Floats, y: Floats, start: Floats) -> Floats:
    """The directions (d, r) near `start` that minimise eq. 36 of Murangira, Munoz Zuniga and Perdrizet (2015)."""
    features = _features(y)
    if not features.any():
        return start
    width = _INPUT_WIDTH * _typical_distance(x @ start)

    def loss(entries: Floats) -> tuple[float, Floats]:
        basis, triangle = np.linalg.qr(entries.reshape(start.shape))
        value, slope = conditional_variance(x, features, basis, width)
        # Only a move out of the subspace changes it.
        slope = (slope - basis @ (basis.T @ slope)) @ np.linalg.inv(triangle).T
        return float(np.log(value)), slope.ravel() / value

    found = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options={"maxfun": _DESCENT_STEPS})
    return np.linalg.qr(found.x.reshape(start.shape))[0]


def conditional_variance(x: Floats, features: Floats, basis: Floats, width: float) -> tuple[float, Floats]:
    """Tr[G_Y (G_X + nεI)⁻¹] for G_Y = features featuresᵀ, and its derivative by `basis`."""
    z = x @ basis
    gram = _gram(z, width)
    solved = _solve_centred(gram, features)
    pull = solved @ solved.T * gram
    slope = 2 / width**2 * x.T @ (pull.sum(axis=1)[:, None] * z - pull @ z)
    return float(np.sum(features * solved)), slope


def _gradient_products(x: Floats, features: Floats) -> Floats:
    """The sum, over the points and the features of y, of the outer product of the regression's gradient."""
    gram = _gram(x, _INPUT_WIDTH * _typical_distance(x))
    products = np.zeros((x.shape[1], x.shape[1]))
    for weights in _solve_centred(gram, features).T:
        gradients = gram @ (weights[:, None] * x) - (gram @ weights)[:, None] * x
        products += gradients.T @ gradients
    return products


def _features(y: Floats) -> Floats:
    """A few columns whose outer product is the centred Gram matrix of y, by pivoted Cholesky."""
    left = _gram(y[:, None], _OUTPUT_WIDTH * _typical_distance(y[:, None]))
    columns = np.zeros((len(y), _FEATURES))
    for column in columns.T:
        pivot = int(np.argmax(np.diag(left)))
        if left[pivot, pivot] < 1e-10:
            break
        column[:] = left[pivot] / np.sqrt(left[pivot, pivot])
        left -= np.outer(column, column)
    return np.asarray(columns - columns.mean(axis=0))


def _solve_centred(gram: Floats, features: Floats) -> Floats:
    means = gram.mean(axis=0)
    centred = gram - means - means[:, None] + means.mean()
    centred[np.diag_indices(len(gram))] += len(gram) * _RIDGE
    return np.asarray(cho_solve(cho_factor(centred, check_finite=False), features, check_finite=False))


def _gram(x: Floats, width: float) -> Floats:
    return np.asarray(np.exp(squared_distances(x, x) * (-0.5 / width**2)))


def _typical_distance(x: Floats) -> float:
    return float(np.sqrt(2 * x.var(axis=0).sum())) or 1.0

"""Polynomial bases for the mean of the process: each maps points (n, d) to (n, terms)."""

from collections.abc import Callable

import numpy as np

from pfail_engine.arrays import Floats

Trend = Callable[[Floats], Floats]


def constant(x: Floats) -> Floats:
    return np.ones((len(x), 1))


def linear(x: Floats) -> Floats:
    return np.column_stack([constant(x), x])


def spherical(x: Floats) -> Floats:
    return np.column_stack([linear(x), np.einsum("ij,ij->i", x, x)])


def separable(x: Floats) -> Floats:
    return np.column_stack([linear(x), x**2])


def quadratic(x: Floats) -> Floats:
    first, second = np.triu_indices(x.shape[1])
    return np.column_stack([linear(x), x[:, first] * x[:, second]])


TRENDS: dict[str, Trend] = {
    "constant": constant,
    "linear": linear,
    "spherical": spherical,
    "separable": separable,
    "quadratic": quadratic,
}


def terms(name: str, dim: int) -> int:
    return TRENDS[name](np.zeros((1, dim))).size

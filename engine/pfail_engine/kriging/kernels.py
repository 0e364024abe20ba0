"""Stationary correlation functions, as functions of the squared distance in units of the lengths."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats


@dataclass(frozen=True)
class Kernel:
    value: Callable[[Floats], Floats]
    decay: Callable[[Floats], Floats]
    """Minus twice the derivative by the squared distance."""


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Between the rows of `a` (n, d) and `b` (m, d), as (n, m), by one matrix product."""
    left = np.column_stack([a, np.einsum("ij,ij->i", a, a), np.ones(len(a))])
    right = np.column_stack([-2 * b, np.ones(len(b)), np.einsum("ij,ij->i", b, b)])
    squares: Floats = left @ right.T
    return np.abs(squares, out=squares)


def _squared_exponential(squares: Floats) -> Floats:
    return np.exp(-0.5 * squares)


def _matern52(squares: Floats) -> Floats:
    # (1 + s + s²/3) exp(-s) with s = √5 r, in place: most of a prediction's time is spent here.
    minus_s = np.sqrt(squares)
    minus_s *= -np.sqrt(5)
    value = squares * (5 / 3)
    value -= minus_s
    value += 1
    value *= np.exp(minus_s, out=minus_s)
    return value


def _matern52_decay(squares: Floats) -> Floats:
    s = np.sqrt(5 * squares)
    return np.asarray(5 / 3 * (1 + s) * np.exp(-s))


KERNELS = {
    "squared_exponential": Kernel(_squared_exponential, _squared_exponential),
    "matern52": Kernel(_matern52, _matern52_decay),
}

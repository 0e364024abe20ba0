"""What the samplers share: how draws are split between design points, and how far they spread sideways."""

import math

import numpy as np
from scipy.special import softmax

from pfail_engine.arrays import Floats

DEFENSIVE_SHARE = 0.1
"""Drawn with at least unit variance whatever has been fitted, which bounds the harm of a bad fit."""


def shares(log_probabilities: Floats) -> Floats:
    """In proportion to each design point's approximate probability, with a floor in case that is wrong."""
    return np.asarray(0.9 * softmax(log_probabilities) + 0.1 / len(log_probabilities))


def across(u: Floats, alpha: Floats) -> Floats:
    """The part of each row at right angles to `alpha`."""
    return np.asarray(u - np.outer(u @ alpha, alpha))


class Spread:
    """The weighted mean depth of failure points along alpha, and their spread across it.

    Two numbers can be learnt from a small sample in any dimension. A full covariance could not.
    """

    def __init__(self, alpha: Floats, variance: float = 1.0) -> None:
        self._prior = variance
        self._alpha = alpha
        self._sideways = len(alpha) - 1
        self._total = self._squares = self._depth = self._variance = 0.0

    def add(self, u: Floats, weight: Floats) -> None:
        self._total += float(weight.sum())
        self._squares += float(weight @ weight)
        self._depth += float(weight @ u @ self._alpha)
        self._variance += float(weight @ np.sum(across(u, self._alpha) ** 2, axis=1))

    @property
    def _effective(self) -> float:
        return self._total**2 / self._squares if self._squares else 0.0

    def depth(self, prior: float) -> float:
        if not self._effective:
            return prior
        return prior + (self._depth / self._total - prior) * self._effective / (self._effective + 3)

    @property
    def scale(self) -> float:
        """Stays as it began until the sample says otherwise, and errs on the wide side, which costs far less."""
        if not (self._effective and self._sideways and self._variance):
            return math.sqrt(self._prior)
        change = math.log(self._variance / self._total / self._sideways)
        error = math.sqrt(2 / (self._sideways * self._effective))
        if abs(change - math.log(self._prior)) < 1.5 * error:
            return math.sqrt(self._prior)
        return min(3.0, math.exp((change + error) / 2))

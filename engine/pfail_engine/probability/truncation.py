"""Truncation of any distribution. Logarithms on the parent's normal scale keep it exact in a tail."""

import math

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import NODES, WEIGHTS, Infeasible, Marginal

_LEAST_LOG_MASS = math.log(1e-200)


class Truncated(Marginal):
    def __init__(self, parent: Marginal, low: float | None, high: float | None) -> None:
        self._parent = parent
        start, end = parent.support
        self._support = start if low is None else max(low, start), end if high is None else min(high, end)
        self._ends = parent.to_normal(np.array(self._support))
        self._log_mass = float(_log_between(self._ends[0], self._ends[1]))
        if not self._log_mass > _LEAST_LOG_MASS:
            usual = parent.from_normal(np.array([-3.0, 3.0]))
            raise Infeasible(
                f"The cut leaves no probability: this variable lies mostly between {usual[0]:.4g} "
                f"and {usual[1]:.4g}. Check the bounds and their unit."
            )

    def _from_normal(self, z: Floats) -> Floats:
        # Φ(t) = Φ(a) Φ(-z) + Φ(b) Φ(z), and likewise for Φ(-t): sums in which nothing cancels.
        (a, b), log_p, log_q = self._ends, special.log_ndtr(z), special.log_ndtr(-z)
        below = np.logaddexp(special.log_ndtr(a) + log_q, special.log_ndtr(b) + log_p)
        above = np.logaddexp(special.log_ndtr(-a) + log_q, special.log_ndtr(-b) + log_p)
        return self._parent.from_normal(_from_log_tails(below, above))

    def _to_normal(self, x: Floats) -> Floats:
        (a, b), t = self._ends, self._parent.to_normal(x)
        return _from_log_tails(_log_between(a, t) - self._log_mass, _log_between(t, b) - self._log_mass)

    def log_density(self, x: Floats) -> Floats:
        return self._parent.log_density(x) - self._log_mass

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def moments(self) -> tuple[float, float]:
        x = self.from_normal(NODES)
        mean = float(WEIGHTS @ x)
        # Only an upper tail can be too heavy for a moment, and only a cut above removes it.
        has_mean, has_std = np.isfinite(self._parent.moments) | math.isfinite(self._support[1])
        return mean if has_mean else math.inf, math.sqrt(WEIGHTS @ (x - mean) ** 2) if has_std else math.inf


def _from_log_tails(below: Floats, above: Floats) -> Floats:
    return np.asarray(np.copysign(special.ndtri_exp(np.minimum(below, above)), below - above))


def _log_between(a: Floats, b: Floats) -> Floats:
    """log(Φ(b) - Φ(a)), mirrored into the lower tail."""
    with np.errstate(all="ignore"):
        outer, inner = special.log_ndtr(np.minimum(a, -b)), special.log_ndtr(np.minimum(b, -a))
        return np.where(a < b, inner + np.log(-np.expm1(outer - inner)), -np.inf)

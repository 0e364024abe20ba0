"""The Clayton, Gumbel and Frank copulas: C(v) = ψ(Σ t_i), where v_i = ψ(t_i).

Given m values whose t sum to S, the next has the conditional rank w = ψ⁽ᵐ⁾(S + t) / ψ⁽ᵐ⁾(S). Each family has
a step r(t) in which -log w is a `_Decay`, where nothing cancels. A rank is carried as its depth, -log v, and t
as its logarithm, which keeps both tails exact. Points are columns.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import Z_LIMIT


def _softplus(x: Floats) -> Floats:
    return np.asarray(np.logaddexp(0.0, x))


def _log1p(log_x: Floats) -> Floats:
    """log1p, from a logarithm to a logarithm."""
    return np.where(log_x < -40, log_x, np.log(_softplus(np.maximum(log_x, -40))))


def _expm1(log_x: Floats) -> Floats:
    """The inverse of `_log1p`."""
    x = np.exp(np.maximum(log_x, -40))
    return np.where(log_x < -40, log_x, x + np.log(-np.expm1(-x)))


def _total(rows: Floats) -> Floats:
    """One addition after another, so that the last bit does not depend on the batch."""
    return np.asarray(sum(rows[1:], rows[0]))


def _log_total(logs: Floats) -> Floats:
    largest = logs.max(axis=0)
    return np.asarray(largest + np.log(_total(np.exp(logs - largest))))


def _depth(z: Floats) -> Floats:
    return np.asarray(-special.log_ndtr(z.clip(-Z_LIMIT, Z_LIMIT)))


def _score(depth: Floats) -> Floats:
    return np.asarray(special.ndtri_exp(-depth).clip(-Z_LIMIT, Z_LIMIT))


@dataclass(frozen=True)
class _Decay:
    """depth(r) = lead · expm1(growth · r) - log Σ_j share_j exp(-rate_j · r), which rises from 0."""

    log_shares: Floats
    rates: Floats
    lead: Floats
    growth: float

    def depth_and_slope(self, r: Floats) -> tuple[Floats, Floats]:
        logs = self.log_shares - self.rates * r
        log_left = _log_total(logs)
        lost = _total(np.exp(self.log_shares) * np.expm1(-self.rates * r))
        rise = self.lead * np.expm1(np.minimum(self.growth * r, 700))
        depth = rise - np.where(lost > -0.5, np.log1p(np.maximum(lost, -0.5)), log_left)
        return depth, self.growth * (rise + self.lead) + _total(self.rates * np.exp(logs - log_left))

    def step_to(self, depth: Floats) -> Floats:
        """Newton's method within a bracket. Each point stops on its own, whatever the batch."""
        low, high = np.zeros_like(depth), depth / self.rates.min()
        if self.growth:
            high = np.minimum(high, _softplus(np.log(depth) - np.log(self.lead)) / self.growth)
        elif len(self.rates) == 1:
            return np.asarray(high)
        r = np.minimum(high, depth / self.depth_and_slope(low)[1])
        moving = np.ones(len(r), dtype=bool)
        for _ in range(100):
            reached, slope = self.depth_and_slope(r)
            low, high = np.where(reached < depth, r, low), np.where(reached > depth, r, high)
            newton = r + (depth - reached) / slope
            # Convergence is quadratic, so a step this small leaves only rounding.
            settled = np.abs(newton - r) <= 1e-8 * r
            better = np.where(settled | ((low < newton) & (newton < high)), newton, (low + high) / 2)
            r, moving = np.where(moving, better, r), moving & ~settled
            if not moving.any():
                break
        return np.asarray(r)


@dataclass(frozen=True)
class Archimedean(ABC):
    theta: float

    def correlate(self, u: Floats) -> Floats:
        depths, z = _depth(u), u.copy()
        log_sum = self._log_t(depths[0])
        for given in range(1, len(u)):
            step = self._decay(given, log_sum).step_to(depths[given])
            log_t = self._from_step(_expm1(np.log(step)), log_sum)
            z[given], log_sum = _score(self._depth_at(log_t)), np.logaddexp(log_sum, log_t)
        return z

    def decorrelate(self, z: Floats) -> Floats:
        log_t, u = self._log_t(_depth(z)), z.copy()
        log_sums = np.logaddexp.accumulate(log_t)
        for given, log_sum in enumerate(log_sums[:-1], start=1):
            step = _softplus(self._to_step(log_t[given], log_sum))
            u[given] = _score(self._decay(given, log_sum).depth_and_slope(step)[0])
        return u

    def log_density(self, z: Floats) -> Floats:
        log_t = self._log_t(_depth(z))
        singly = self._terms(1, log_t.ravel())[0].reshape(z.shape)
        return _log_total(self._terms(len(z), _log_total(log_t))[0]) - _total(singly)

    def _decay(self, order: int, log_sum: Floats) -> _Decay:
        logs, rates = self._terms(order, log_sum)
        return _Decay(logs - _log_total(logs), rates[:, None], *self._lead(log_sum))

    def _lead(self, log_sum: Floats) -> tuple[Floats, float]:
        return np.zeros_like(log_sum), 0.0

    @abstractmethod
    def _log_t(self, depth: Floats) -> Floats: ...

    @abstractmethod
    def _depth_at(self, log_t: Floats) -> Floats: ...

    @abstractmethod
    def _terms(self, order: int, log_sum: Floats) -> tuple[Floats, Floats]:
        """The logarithms (k, n) of positive terms that sum to |ψ⁽ᵐ⁾(S)|, and the rate of each in r."""

    @abstractmethod
    def _to_step(self, log_t: Floats, log_sum: Floats) -> Floats:
        """log expm1(r)."""

    @abstractmethod
    def _from_step(self, step: Floats, log_sum: Floats) -> Floats:
        """The inverse of `_to_step`."""


class Clayton(Archimedean):
    """ψ(t) = (1 + t)^(-1/θ)."""

    def _log_t(self, depth: Floats) -> Floats:
        return _expm1(np.log(self.theta * depth))

    def _depth_at(self, log_t: Floats) -> Floats:
        return _softplus(log_t) / self.theta

    def _terms(self, order: int, log_sum: Floats) -> tuple[Floats, Floats]:
        powers = 1 / self.theta + np.arange(order + 1, dtype=float)
        return (np.log(powers[:-1]).sum() - powers[-1] * _softplus(log_sum))[None], powers[-1:]

    def _to_step(self, log_t: Floats, log_sum: Floats) -> Floats:
        return log_t - _softplus(log_sum)

    def _from_step(self, step: Floats, log_sum: Floats) -> Floats:
        return step + _softplus(log_sum)


class Gumbel(Archimedean):
    """ψ(t) = exp(-t^(1/θ))."""

    def _log_t(self, depth: Floats) -> Floats:
        return self.theta * np.log(depth)

    def _depth_at(self, log_t: Floats) -> Floats:
        return np.exp(log_t / self.theta)

    def _terms(self, order: int, log_sum: Floats) -> tuple[Floats, Floats]:
        rates = order - np.arange(1, order + 1) / self.theta
        logs = _gumbel_coefficients(order, self.theta)[:, None] - rates[:, None] * log_sum
        return logs - self._depth_at(log_sum), rates

    def _lead(self, log_sum: Floats) -> tuple[Floats, float]:
        return self._depth_at(log_sum), 1 / self.theta

    def _to_step(self, log_t: Floats, log_sum: Floats) -> Floats:
        return log_t - log_sum

    def _from_step(self, step: Floats, log_sum: Floats) -> Floats:
        return step + log_sum


class Frank(Archimedean):
    """ψ(t) = -log(1 - q)/θ, where q = (1 - e^-θ) e^-t and θ > 0. Its derivatives are polynomials in q's odds."""

    def _log_odds(self, log_t: Floats) -> Floats:
        return -_expm1(np.logaddexp(log_t, _log1p(-self._log_range)))

    @property
    def _log_range(self) -> Floats:
        """log expm1(θ)."""
        return _expm1(np.array(math.log(self.theta)))

    def _log_t(self, depth: Floats) -> Floats:
        log_theta, above = math.log(self.theta), -np.expm1(-depth)
        return _log1p(_expm1(log_theta + np.log(above)) - self.theta * above - _expm1(log_theta - depth))

    def _depth_at(self, log_t: Floats) -> Floats:
        above = _log1p(self._log_range + _expm1(log_t) - np.exp(log_t))
        return _softplus(above - _log1p(self._log_odds(log_t)))

    def _terms(self, order: int, log_sum: Floats) -> tuple[Floats, Floats]:
        rates = np.arange(1.0, order + 1)
        logs = _frank_coefficients(order)[:, None] + rates[:, None] * self._log_odds(log_sum)
        return logs - math.log(self.theta), rates

    def _to_step(self, log_t: Floats, log_sum: Floats) -> Floats:
        return _expm1(log_t) + _softplus(self._log_odds(log_sum))

    def _from_step(self, step: Floats, log_sum: Floats) -> Floats:
        return _log1p(step - _softplus(self._log_odds(log_sum)))


def _differentiated(logs: Floats, staying: Floats, rising: Floats | float) -> Floats:
    """Each term leaves a multiple of itself, and a multiple of the next power."""
    stay, rise = np.append(logs + np.log(staying), -np.inf), np.append(-np.inf, logs + np.log(rising))
    return np.asarray(np.logaddexp(stay, rise))


@lru_cache(maxsize=1024)
def _gumbel_coefficients(order: int, theta: float) -> Floats:
    if order == 1:
        return np.array([-math.log(theta)])
    rates = order - 1 - np.arange(1, order) / theta
    return _differentiated(_gumbel_coefficients(order - 1, theta), rates, 1 / theta)


@cache
def _frank_coefficients(order: int) -> Floats:
    powers = np.arange(1.0, order)
    return _differentiated(_frank_coefficients(order - 1), powers, powers) if order > 1 else np.zeros(1)

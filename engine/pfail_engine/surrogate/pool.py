"""A large weighted sample for integrating on a surrogate: it covers the failure domain and the margin of doubt."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats, Ints
from pfail_engine.surrogate.augmented import descend, split_until
from pfail_engine.surrogate.mixture import FEW_DIMENSIONS, Mixture
from pfail_engine.surrogate.model import Predict, Surrogate, failure_chance

REACH = 2.0  # the pool follows the surrogate's doubt out to this multiple of its standard deviation
_SCOUTS = 1000
_BLOCK = 5000
_MOST_NUMBERS = 2e7
_COMMON = 0.1  # a probability that plain sampling serves well


@dataclass(frozen=True)
class Pool:
    """Σ weight f(u) estimates the mean of any f that vanishes where the surrogate is sure of safety."""

    u: Floats
    weight: Floats
    group: Ints
    groups: int
    """How many independent groups were drawn, those that left no point included."""
    mean: Floats
    std: Floats
    part: Ints
    noise: Floats

    @classmethod
    def of(cls, surrogate: Surrogate, u: Floats, weight: Floats, group: Ints, groups: int) -> "Pool":
        mean, std, part = surrogate.predict_parts(u)
        return cls(u, weight, group, groups, mean, std, part, surrogate.noise(part))

    @cached_property
    def verdict(self) -> Floats:
        """The surrogate's stand-in for 1(g ≤ 0). It lies between 0 and 1 only where the model is noisy."""
        return failure_chance(self.mean, np.maximum(self.noise, 1e-150))

    @cached_property
    def pf(self) -> float:
        return float(self.weight @ self.verdict)

    @cached_property
    def plausible(self) -> Floats:
        """Each point's share of the probability that might fail."""
        return self.weight * failure_chance(self.mean, REACH * self.std)

    def error(self, values: Floats) -> float:
        """The standard error of Σ weight values."""
        sums = np.bincount(self.group, self.weight * values)
        return math.sqrt(max(float(sums @ sums) - float(sums.sum()) ** 2 / self.groups, 0.0))

    @cached_property
    def cov(self) -> float:
        return self.error(self.verdict) / self.pf if self.pf else math.inf


class Integrator:
    """Splitting finds the surrogate's failure regions, and importance sampling then measures them.

    What the last pool found is carried over, so that a separate region is not lost from one round to the next.
    """

    def __init__(self, dim: int, rng: Generator) -> None:
        self._dim = dim
        self._rng = rng
        self._last: Pool | None = None
        self.nearest = np.zeros((0, dim))
        """Where the surrogate last came closest to failing."""

    def rough(self, surrogate: Surrogate, known_failures: Floats) -> Pool | None:
        """None if the surrogate sees no failure at all."""
        scouts = descend(self._widened(surrogate), self._dim, _SCOUTS, self._rng)
        self.nearest = scouts.particles.u[:, :-1]
        if not scouts.reached_failure and not len(known_failures):
            return None
        rows = self._rng.choice(len(self.nearest), _SCOUTS)
        guides, kin = self.nearest[rows], scouts.particles.family[rows]
        if self._last is not None:
            rows = self._guides(self._last, _SCOUTS)
            guides, kin = np.vstack([guides, self._last.u[rows]]), np.append(kin, -1 - self._last.group[rows])
        pool = self._sample(surrogate, Mixture.fitted(guides, kin, known_failures, self._rng), _BLOCK)
        if not pool.plausible.any():
            return None
        self._last = self._sample(surrogate, self._refitted(pool, known_failures), _BLOCK)
        if (
            self._dim > FEW_DIMENSIONS
            and scouts.reached_failure
            and self._falls_short(self._last, scouts.probability, scouts.variance)
        ):
            self._last = self._by_splitting(surrogate, 0.1) or self._last
        return self._last

    def fine(self, surrogate: Surrogate, rough: Pool, known_failures: Floats, target_cov: float) -> Pool:
        """A fresh pool, sized from a pilot so that its own size does not depend on its estimate."""
        mixture = self._refitted(rough, known_failures)
        if (better := self._sample(surrogate, mixture, _BLOCK)).plausible.any():
            mixture = self._refitted(better, known_failures)
        pilot = self._sample(surrogate, mixture, _BLOCK)
        size = _BLOCK * max(4.0, 1.2 * min(pilot.cov / target_cov, 1e3) ** 2)
        most = min(_MOST_NUMBERS / self._dim, 1e6)
        pool = self._sample(surrogate, mixture, int(min(size, most)))
        expected = float(rough.plausible.sum())
        variance = (rough.error(rough.plausible / rough.weight) / expected) ** 2
        if pool.cov > 2 * target_cov or self._falls_short(pool, expected, variance):
            other = self._by_splitting(surrogate, 1.5 * target_cov)
            if other and (other.cov < pool.cov or self._falls_short(pool, expected, variance)):
                return other
        return pool

    @staticmethod
    def _falls_short(pool: Pool, probability: float, variance: float) -> bool:
        """Importance weights that have degenerated, as they can in many dimensions, give too little."""
        return float(pool.plausible.sum()) < probability * math.exp(-0.1 - 3.5 * math.sqrt(variance))

    @staticmethod
    def _widened(surrogate: Surrogate) -> Predict:
        return replace(surrogate, inflation=REACH * surrogate.inflation).predict

    def _guides(self, pool: Pool, count: int) -> Ints:
        """Rows: half by what may fail, and half by what is expected to, which wide doubt would otherwise drown."""
        shares = pool.plausible / pool.plausible.sum()
        if pool.pf:
            shares = (shares + pool.weight * pool.verdict / pool.pf) / 2
        # A fit to a few heavy points would narrow the next pool onto them, so their weights are clipped.
        shares = np.minimum(shares, np.sort(shares[shares > 0])[::-1][: 2 * self._dim][-1])
        return self._rng.choice(len(shares), count, p=shares / shares.sum())

    def _refitted(self, pool: Pool, known_failures: Floats) -> Mixture:
        if pool.pf > _COMMON:
            return Mixture.standard(self._dim)
        rows = self._guides(pool, 3 * _SCOUTS)
        return Mixture.fitted(pool.u[rows], pool.group[rows], known_failures, self._rng)

    def _sample(self, surrogate: Surrogate, mixture: Mixture, size: int) -> Pool:
        u = mixture.draw(size, self._rng)
        return Pool.of(surrogate, u, np.maximum(mixture.weights(u), 1e-300) / size, np.arange(size), size)

    def _by_splitting(self, surrogate: Surrogate, target_cov: float) -> Pool | None:
        widened = self._widened(surrogate)
        sweeps = split_until(widened, self._dim, target_cov, self._rng)
        if not sweeps.arrived:
            return None
        points = sweeps.points()
        u = points.u[:, :-1]
        weight = points.weight / np.maximum(failure_chance(*widened(u)), 1e-12)
        return Pool.of(surrogate, u, weight, points.group, sum(sweep.families for sweep in sweeps.arrived))

"""The audit: true runs at random points of the pool, which test the surrogate and correct its estimate.

pf = Σ weight verdict + E[weight (1(g ≤ 0) - verdict) / chance of being drawn]
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags, Floats, Ints
from pfail_engine.sample import WeightedPoints
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.model import Surrogate, failure_chance
from pfail_engine.surrogate.pool import REACH, Pool

_SHARES = (0.65, 0.2, 0.15)  # the margin, a wider margin, the predicted failure domain
_UNFORESEEN = 0.4  # disagreements, each worth 1/size of pf, that are assumed whatever the audit finds
_THINNEST_MARGIN = 0.05  # as a share of pf: even a surrogate that is sure has its boundary tested
_NO_IDEA = 10.0  # a c.o.v.; the formula grows without bound for a surrogate that was sure and wrong
LARGEST = 100_000


def smallest_size(target_cov: float) -> int:
    return max(16, math.ceil(1 / target_cov))


class Plan:
    """Where an audit of this pool would look, and what it would achieve if the surrogate's doubt is true."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        failing = pool.weight * pool.verdict
        order = np.argsort(np.abs(pool.mean))
        thinnest = abs(
            pool.mean[order[np.searchsorted(np.cumsum(failing[order]), _THINNEST_MARGIN * pool.pf)]]
        )
        self.width = np.hypot(pool.std, thinnest)
        self._parts = (self._disagreement(self.width), self._disagreement(1.5 * REACH * self.width), failing)

    def density(self, size: int) -> Floats:
        """By the root of the expected squared disagreement, which is optimal, down to what `size` runs can see."""
        margin, wide, failing = self._parts
        parts = [self.pool.weight * v / np.sqrt(np.maximum(v, _UNFORESEEN / size)) for v in (margin, wide)]
        return np.asarray(
            sum(s * p / (p.sum() or 1.0) for s, p in zip(_SHARES, [*parts, failing], strict=True))
        )

    def expected_cov(self, size: int, inflation: float = 1.0, density: Floats | None = None) -> float:
        """Doubt that the audit is too small to visit is not averaged away: it counts in full."""
        weight, doubt = self.pool.weight, self._disagreement(inflation * self.pool.std)
        density = self.density(size) if density is None else density
        visited = (doubt > _UNFORESEEN / size) & (density > 0)
        variance = float((weight * doubt)[visited] @ (weight[visited] / density[visited])) / size
        return math.hypot(math.sqrt(variance), float(weight[~visited] @ doubt[~visited])) / self.pool.pf

    def size_for(self, target_cov: float, pool_cov: float, smallest: int) -> int:
        """With headroom, so that an ordinary outcome passes. A small audit's outcome varies more."""
        size = smallest
        while size < LARGEST:
            left = max(target_cov**2 - pool_cov**2 - (_UNFORESEEN / size) ** 2, (0.3 * target_cov) ** 2)
            ratio = self.expected_cov(size) / math.sqrt(left) * (1.03 + 1 / math.sqrt(size))
            if ratio <= 1:
                break
            size = math.ceil(size * min(max(ratio, 1.1), 4.0))
        return min(size, LARGEST)

    def _disagreement(self, std: Floats) -> Floats:
        chance, verdict = failure_chance(self.pool.mean, std), self.pool.verdict
        return np.asarray(chance * (1 - verdict) ** 2 + (1 - chance) * verdict**2)


@dataclass
class Audit:
    """Its density is fixed, from the planned size, before any point is drawn."""

    surrogate: Surrogate
    plan: Plan
    planned: int

    def __post_init__(self) -> None:
        self.density = self.plan.density(self.planned)
        self.density /= self.density.sum()
        self.rows: Ints = np.zeros(0, dtype=np.int64)
        self.runs = Design.empty(self.plan.pool.u.shape[1])
        self._misses = np.zeros(0)

    def __len__(self) -> int:
        return len(self.rows)

    def draw(self, size: int, rng: Generator) -> Ints:
        """Rows of the pool, by systematic sampling from the surely failing to the surely safe."""
        order = np.argsort(self.plan.pool.mean / self.plan.width)
        marks = (rng.random() + np.arange(size)) / size
        return np.asarray(
            order[np.searchsorted(np.cumsum(self.density[order]), marks).clip(max=len(order) - 1)]
        )

    def add(self, rows: Ints, runs: Design) -> None:
        near = np.abs(self.plan.pool.mean[rows]) < 3 * self.plan.width[rows]
        misses = self.surrogate.misses(runs)
        self._misses = np.append(self._misses, misses[near & np.isfinite(misses)])
        self.rows = np.append(self.rows, rows)
        self.runs += runs

    @property
    def _failed(self) -> Flags:
        return self.runs.answer.in_failure_domain

    @property
    def correction(self) -> WeightedPoints:
        pool, rows = self.plan.pool, self.rows
        weight = pool.weight[rows] * (self._failed - pool.verdict[rows]) / (len(self) * self.density[rows])
        return WeightedPoints(pool.u[rows], weight, np.arange(len(self)))

    def modes(self) -> WeightedPoints:
        """The components of the audit's own failures, as an importance sample."""
        weight = self._failed * self.plan.pool.weight[self.rows] / self.density[self.rows]
        return WeightedPoints(self.runs.answer.components, weight, np.arange(len(self)))

    @property
    def pf(self) -> float:
        return min(1.0, self.plan.pool.pf + float(self.correction.weight.sum()))

    @property
    def disagreements(self) -> int:
        return int((self._failed != (self.plan.pool.mean[self.rows] <= 0)).sum())

    @property
    def surprises(self) -> int:
        """Disagreements that the surrogate all but ruled out."""
        mean, std = self.plan.pool.mean[self.rows], self.plan.pool.std[self.rows]
        chance = failure_chance(np.where(self._failed, mean, -mean), std)
        return int((chance < 0.05 / len(self)).sum())

    @property
    def inflation(self) -> float:
        """How far the true values near the boundary lay from the predicted, in standard deviations; at least 1."""
        found = max(1.0, math.sqrt(np.mean(self._misses**2))) if len(self._misses) else 1.0
        return min(found, 1.5) if self.is_large else found

    @property
    def is_large(self) -> bool:
        """Whether its signs measure the surrogate's errors well enough, whatever the values say."""
        return len(self) >= 400 and self.disagreements >= 30

    @property
    def observed_cov(self) -> float:
        return float(np.linalg.norm(self.correction.weight)) / self._scale

    @property
    def cov(self) -> float:
        """The pool's error, the larger of the audit's observed and expected errors, and the unforeseen."""
        expected = (
            self.plan.expected_cov(len(self), self.inflation, self.density) * self.plan.pool.pf / self._scale
        )
        return math.hypot(
            self.plan.pool.cov, max(self.observed_cov, min(expected, _NO_IDEA)), _UNFORESEEN / len(self)
        )

    @property
    def cov_alone(self) -> float:
        """With no trust in the surrogate's doubt: as if one more run had disagreed, deep in the failure domain."""
        return math.hypot(self.plan.pool.cov, self.observed_cov, 1 / (_SHARES[-1] * len(self)))

    @property
    def _scale(self) -> float:
        return max(self.pf, self.plan.pool.pf / len(self))

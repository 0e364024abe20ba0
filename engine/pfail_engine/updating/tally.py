"""The running mean of independent weights, with an error bar that a lucky small sample cannot shrink."""

import math
from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.sample import WeightedPoints
from pfail_engine.steps import Answer

_FIRST_BATCH = 32
_SMALLEST_BATCH = 8
_FEWEST_EFFECTIVE = 20
_ALWAYS_ENOUGH = 64
_KEPT_FAILURES = 20_000


@dataclass(frozen=True)
class Draws:
    """Independent points `u` (n, dim). Each adds its `weight` to the estimate if it fails."""

    u: Floats
    weight: Floats
    answer: Answer


class Tally:
    def __init__(self) -> None:
        self.samples = 0
        self.failures = 0
        self._total = self._squares = self._largest = 0.0
        self._kept: list[tuple[Floats, Floats, Floats]] = []

    def add(self, draws: Draws) -> None:
        rows = np.flatnonzero(draws.answer.in_failure_domain & (draws.weight > 0))
        if len(kept := rows[: max(0, _KEPT_FAILURES - self.failures)]):
            self._kept.append((draws.u[kept], draws.answer.components[kept], draws.weight[kept]))
        weight = draws.weight[rows]
        self.samples += len(draws.u)
        self.failures += len(rows)
        self._total += float(weight.sum())
        self._squares += float(weight @ weight)
        self._largest = float(weight.max(initial=self._largest))

    @property
    def pf(self) -> float | None:
        return min(1.0, self._total / self.samples) if self._squares else None

    @property
    def cov(self) -> float | None:
        """Counts one surprise more than was seen: the largest weight again, or else a draw that adds nothing."""
        if not self._squares:
            return None
        mean = self._total / self.samples
        scatter = max(0.0, self._squares - mean * self._total)
        return math.sqrt(scatter + max(mean, self._largest - mean) ** 2) / self._total

    @property
    def effective_size(self) -> float:
        """Kish's number of equal weights that would be as informative."""
        return self._total**2 / self._squares if self._squares else 0.0

    @property
    def is_uneven(self) -> bool:
        return self.effective_size < _FEWEST_EFFECTIVE

    def meets(self, goal: Goal) -> bool:
        """By the rule of three, it takes 3 / target draws to be sure of meeting a part of the target's size."""
        is_large = self.samples >= _ALWAYS_ENOUGH or self.samples * goal.target_cov >= 3
        return goal.is_met(self.cov) and is_large and not self.is_uneven

    def still_needed(self, goal: Goal) -> int:
        """Half of what seems to be missing and at most a doubling, since that figure is rough."""
        if self.meets(goal):
            return 0
        if not self.cov:
            return max(_FIRST_BATCH, self.samples)
        growth = min(1.0, ((self.cov / goal.target_cov) ** 2 - 1) / 2)
        return max(_SMALLEST_BATCH, math.ceil(max(growth, 0.05) * self.samples))

    def failure_sample(self) -> tuple[WeightedPoints, WeightedPoints]:
        """The failure points, and their components, with weights that sum to pf."""
        u, components, weight = (np.concatenate(part) for part in zip(*self._kept, strict=True))
        weight, group = weight / weight.sum() * (self.pf or 0.0), np.arange(len(u))
        return WeightedPoints(u, weight, group), WeightedPoints(components, weight, group)

"""Plain Monte Carlo: slow, and free of assumptions."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from pfail_engine.arrays import Floats
from pfail_engine.estimate import Estimate, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.steps import Answer, Ask, Steps
from pfail_schemas.details import MonteCarloDetails

_SMALLEST_BATCH = 256  # keeps a cluster busy between barriers
_BLOCK_NUMBERS = 2**18  # a block of this many stays in the processor's cache
_KEPT_FAILURES = 20_000


def monte_carlo(dim: int, goal: Goal, rng: Generator) -> Steps[Estimate]:
    tally = _Tally()
    goal.report("sampling")
    while size := min(tally.still_needed(goal), goal.remaining, max(1024, _BLOCK_NUMBERS // dim)):
        u = rng.standard_normal((dim, size)).T  # so that each variable's column is contiguous
        answer = yield Ask(u)
        tally.add(u, answer)
        goal.report("sampling", tally.pf, tally.cov)
    return tally.estimate(goal)


class _Tally:
    def __init__(self) -> None:
        self.samples = 0
        self.failures = 0
        self._with_value = 0
        self._kept: list[Floats] = []
        self._components: list[Floats] = []

    def add(self, u: Floats, answer: Answer) -> None:
        rows = np.flatnonzero(answer.in_failure_domain)
        self._with_value += int(np.isfinite(answer.g[rows]).sum())
        if len(rows) and self.failures < _KEPT_FAILURES:
            kept = rows[: _KEPT_FAILURES - self.failures]
            self._kept.append(u[kept])
            self._components.append(answer.components[kept])
        self.samples += len(u)
        self.failures += len(rows)

    @property
    def pf(self) -> float | None:
        return self.failures / self.samples if self.failures else None

    @property
    def cov(self) -> float | None:
        """A sample in which every point fails counts as if one had not."""
        safe = max(self.samples - self.failures, 1)
        return math.sqrt(safe / (self.samples * self.failures)) if self.failures else None

    def still_needed(self, goal: Goal) -> int:
        """At most a doubling, so that an early, rough estimate does not overspend."""
        if goal.is_met(self.cov):
            return 0
        growth = min(1.0, (self.cov / goal.target_cov) ** 2 - 1) if self.cov else 1.0
        return max(_SMALLEST_BATCH, math.ceil(growth * self.samples))

    def estimate(self, goal: Goal) -> Estimate:
        n, k = self.samples, self.failures
        details = MonteCarloDetails(samples=n, failures=k)
        if not k:
            bound = -math.expm1(math.log(0.05) / n) if n else 1.0
            advice = f"With 95% confidence it is below {bound:.2g}. Allow more calls, or use method: auto."
            return Estimate(details, ci95=(0.0, bound), warnings=(no_failure_seen(advice),))
        # Clopper and Pearson's exact interval.
        low = float(betaincinv(k, n - k + 1, 0.025))
        high = float(betaincinv(k + 1, n - k, 0.975)) if k < n else 1.0
        u = np.concatenate(self._kept)
        points = WeightedPoints(u, np.full(len(u), k / n / len(u)), np.arange(len(u)))
        return Estimate(
            details,
            self.pf,
            self.cov,
            (low, high),
            goal.is_met(self.cov),
            FailureSample(points),
            modes=replace(points, u=np.concatenate(self._components)),
            share_with_value=self._with_value / k,
        )

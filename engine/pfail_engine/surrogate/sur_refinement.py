"""Growing a design until its surrogate can be believed without an audit."""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.design import Design, run
from pfail_engine.surrogate.model import failure_chance
from pfail_engine.surrogate.pool import Pool
from pfail_engine.surrogate.refinement import Refinement
from pfail_engine.surrogate.sur import sur_batch

_CONFIRMING_RUNS = 8
_SURPRISE = 3.0  # standard deviations
_ROUGHLY_KNOWN = 0.3  # a misclassified share at which pf can say how far out to look for other modes


class SurRefinement(Refinement):
    def __init__(self, problem: Problem, batch_size: int | None, goal: Goal, rng: Generator) -> None:
        super().__init__(problem, batch_size, goal, rng, kernels=["matern52"])
        self.misclassified = math.inf
        """The probability that the surrogate expects to put on the wrong side, over pf."""
        self.is_confirmed = False
        """Whether it was sure enough, and stayed so through further runs."""

    @property
    def can_continue(self) -> bool:
        return self.can_grow and self._goal.remaining > 0

    def until_sure(self, share_of_target: float) -> Steps[Pool | None]:
        """Returns a pool on the last surrogate, or None if that predicts no failure."""
        blind = confirming = 0
        while True:
            pool = self._refit()
            seen = pool if pool and pool.pf else None
            self._goal.report("refining", seen.pf if seen else None)
            blind = 0 if seen else blind + 1
            self.misclassified = _misclassified(seen) if seen else math.inf
            sure = self.misclassified <= share_of_target * self._goal.target_cov
            self.is_confirmed = sure and confirming >= _CONFIRMING_RUNS
            look_around = sure or self.misclassified < _ROUGHLY_KNOWN
            probes = self._probes(seen.pf, look_around) if seen else self.design.u[:0]
            self.has_looked_around = self._has_covered_axes() and not len(probes)
            if (
                (self.is_confirmed and not len(probes))
                or not self.can_continue
                or blind > self._patience(pool)
            ):
                return seen
            size = self._batch_size or max(
                4, _CONFIRMING_RUNS - confirming if sure else len(self.design) // 6
            )
            batch = probes if self.is_confirmed else np.vstack([probes, self._batch(pool, size)])
            runs = yield from run(batch[: self._goal.remaining])
            confirming = confirming + len(runs) - len(probes) if sure and not self._surprise_in(runs) else 0
            self.learn_from(runs, first_tested=len(probes))

    def _batch(self, pool: Pool | None, size: int) -> Floats:
        return sur_batch(self.surrogate, pool, size, self._rng) if pool else super()._batch(pool, size)

    def _surprise_in(self, runs: Design) -> bool:
        mean, std = self.surrogate.predict(runs.u)
        wrong = (mean <= 0) != runs.answer.in_failure_domain
        return bool((wrong & (np.abs(mean) > _SURPRISE * std)).any())


def _misclassified(pool: Pool) -> float:
    return float(pool.weight @ failure_chance(np.abs(pool.mean), pool.std)) / pool.pf

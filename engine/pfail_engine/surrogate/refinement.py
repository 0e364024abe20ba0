"""Growing the design of `auto` until an audit is the cheaper way to the target."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.estimate import no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.audit import LARGEST, Plan
from pfail_engine.surrogate.coordinates import coordinates_of
from pfail_engine.surrogate.design import Design, initial_size, run
from pfail_engine.surrogate.leads import Leads
from pfail_engine.surrogate.learner import Learner
from pfail_engine.surrogate.learning import most_telling
from pfail_engine.surrogate.model import Surrogate
from pfail_engine.surrogate.pool import Integrator, Pool
from pfail_engine.surrogate.selection import Choices
from pfail_engine.surrogate.sentinels import DIAGONALS_UP_TO, lookouts, reach_that_matters
from pfail_engine.surrogate.warm_start import first_design
from pfail_schemas.result import Notice

_LARGEST_DESIGN = 450  # beyond the initial one; fitting takes the cube of it
_BLIND_ROUNDS = 5
_ROUNDS_OF_OVERTIME = 3  # in which a full design still takes probes
_FARTHEST = 13.0
_RECENT = 16
_REMEMBERED = 5
_MOST_OBLIQUE = 12


class Refinement:
    def __init__(
        self,
        problem: Problem,
        batch_size: int | None,
        goal: Goal,
        rng: Generator,
        kernels: Sequence[str] = tuple(KERNELS),
    ) -> None:
        self._problem, self._batch_size, self._goal, self._rng = problem, batch_size, goal, rng
        self._learn = Learner(Choices(coordinates_of(problem.space), kernels=kernels), problem.system)
        self._integrator = Integrator(problem.dim, rng)
        self._misses = np.zeros(0)
        self._history: list[tuple[int, int]] = []
        self._thorough = True
        self._tested = False
        self._leads = Leads()
        self.design = Design.empty(problem.dim)
        self.surrogate = Surrogate(())
        self.earlier_runs = 0
        self.has_looked_around = False

    def begin(self) -> Steps[str]:
        """The initial design, and a sentence on it."""
        dim, goal = self._problem.dim, self._goal
        goal.report("initial design")
        oblique = min(dim, _MOST_OBLIQUE) if dim > DIAGONALS_UP_TO else 0
        size = min(max(initial_size(dim) + oblique, self._batch_size or 0), 2 * goal.remaining // 3 + 1)
        self.design, self.earlier_runs = yield from first_design(self._problem, size, self._rng)
        new = f"{len(self.design) - self.earlier_runs} runs spread over the inputs"
        if not self.earlier_runs:
            return f"Started from {new}."
        rest = f", and {new}" if len(self.design) > self.earlier_runs else ""
        return f"Started from {self.earlier_runs} earlier runs of the model{rest}."

    @property
    def can_grow(self) -> bool:
        return len(self.design) < initial_size(self._problem.dim) + _LARGEST_DESIGN

    @property
    def is_blind_but_smooth(self) -> bool:
        """No failure and no plateau was met, so there is nothing that splitting would find instead."""
        g = self.design.answer.g
        return bool((g > 0).all() and (len(np.unique(g)) > 0.75 * len(g) or np.isinf(g).all()))

    def refine(
        self, audit_size: Callable[[Plan], int], smallest_audit: Callable[[], int]
    ) -> Steps[Plan | None]:
        """Returns the plan for an audit, or None if the surrogate predicts no failure."""
        blind = overtime = 0
        recent: deque[tuple[int, Plan, Surrogate]] = deque(maxlen=_REMEMBERED)
        while True:
            pool = self._refit()
            plan = Plan(pool) if pool and pool.pf else None
            needed = audit_size(plan) if plan else LARGEST
            self._goal.report("refining", pool.pf if pool and plan else None)
            blind = 0 if plan else blind + 1
            if plan:
                recent.append((needed, plan, self.surrogate))
            probes = (
                self._probes(plan.pool.pf, needed <= 10 * smallest_audit()) if plan else self.design.u[:0]
            )
            settled = plan is not None and self._is_settled(needed, smallest_audit())
            overtime += not self.can_grow
            only_probes = settled or overtime > 0
            room = self._goal.remaining - max(smallest_audit(), min(needed, self._goal.max_calls // 3))
            if (
                (only_probes and not len(probes))
                or room <= 0
                or overtime > _ROUNDS_OF_OVERTIME
                or blind > self._patience(pool)
            ):
                self.has_looked_around = self._has_covered_axes() and not len(probes)
                if needed > 4 * len(self.design) and recent and not self.can_grow:
                    # On steps the last fit can be far worse than one before it, which a large audit can correct.
                    _, plan, self.surrogate = min(recent, key=lambda each: each[0])
                return plan
            size = self._batch_size or max(
                4, len(self.design) // (8 if needed < 10 * len(self.design) else 5)
            )
            batch = probes if only_probes else np.vstack([probes, self._batch(pool, size)])
            runs = yield from run(batch[:room])
            self.learn_from(runs, first_tested=len(probes))

    def learn_from(self, runs: Design, first_tested: int = 0) -> None:
        """New runs near the boundary also test the standard deviations that were predicted for them."""
        misses = replace(self.surrogate, inflation=1.0).misses(runs)[first_tested:]
        self._misses = np.append(self._misses, misses[np.isfinite(misses)])
        self._thorough = bool((np.abs(misses) > 5).any())
        self._tested = True
        self.design += runs

    def unexplored(self) -> list[Notice]:
        message = "The budget left some directions unexplored, where another failure mode could hide."
        notice = Notice(code="not_explored", message=f"{message} Allow more calls.")
        return [] if self.has_looked_around else [notice]

    def why_no_estimate(self, advice: str) -> Notice:
        if self.design.answer.in_failure_domain.any():
            message = f"Some points fail, but too few runs were left to say how likely that is. {advice}"
            return Notice(code="no_estimate", message=message)
        return no_failure_seen(advice)

    def fine_pool(self, rough: Pool, target_cov: float) -> Pool:
        pool = self._integrator.fine(self.surrogate, rough, self._failures(), target_cov)
        return pool if pool.pf else rough

    def _refit(self) -> Pool | None:
        # Searching the forms is slow on a large design, but the last fit decides whether splitting takes over.
        thorough = (self._thorough and len(self.design) < 150) or not self.can_grow
        self.surrogate = self._learn(self.design, thorough=thorough)
        recent = np.minimum(np.abs(self._misses[-max(_RECENT, len(self.design) // 6) :]), 3.0)
        # As if a few runs had been predicted just as well as claimed.
        inflation = max(1.0, math.sqrt((recent @ recent + 4) / (len(recent) + 4)))
        self.surrogate = replace(self.surrogate, inflation=inflation)
        return self._integrator.rough(self.surrogate, self._failures())

    def _is_settled(self, needed: int, smallest: int) -> bool:
        """Whether more learning would cost more runs than it saves the audit."""
        size = len(self.design)
        self._history.append((size, needed))
        if not self._tested:
            return False
        if needed <= max(smallest, 0.4 * size):
            return True
        # Where the last doubling of the design saved the audit less than it cost, another will not pay.
        halfway = [before for at, before in self._history if at <= size / 2][-3:]
        if size < 60 + 4 * self._problem.dim or needed > 4 * size or not halfway:
            return False
        return median(halfway) - median(now for _, now in self._history[-3:]) < size / 2

    def _patience(self, pool: Pool | None) -> int:
        return _BLIND_ROUNDS * (3 if pool else 1)

    def _probes(self, pf: float, nearly_settled: bool) -> Floats:
        """Runs that look for modes of which the surrogate knows nothing."""
        reach, found = reach_that_matters(pf), [self.design.u[:0]]
        if nearly_settled:
            found.append(lookouts(self.surrogate, self.design, reach))
        if self._problem.dim > DIAGONALS_UP_TO:  # with fewer, the sentinels face every way
            found.append(self._leads.next_points(self.surrogate, self.design, reach))
        return np.vstack(found)

    def _has_covered_axes(self) -> bool:
        return len(self.design) > 2 * self._problem.dim

    def _batch(self, pool: Pool | None, size: int) -> Floats:
        if pool:
            return most_telling(self.surrogate, pool, size, self._rng)
        nearest = self._rng.permutation(self._integrator.nearest)[:size]
        return np.asarray(
            nearest * np.minimum(1.0, _FARTHEST / np.linalg.norm(nearest, axis=1, keepdims=True))
        )

    def _failures(self) -> Floats:
        return self.design.u[self.design.answer.in_failure_domain]

"""`auto`: learn a surrogate, integrate on it, audit it with true runs, and fall back on splitting if it fails."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.estimate import Estimate, lognormal_interval
from pfail_engine.goal import Goal
from pfail_engine.methods.subset import subset
from pfail_engine.problem import Problem
from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.steps import Steps
from pfail_engine.surrogate.audit import LARGEST, Audit, Plan, smallest_size
from pfail_engine.surrogate.design import run
from pfail_engine.surrogate.doubt import doubt_about
from pfail_engine.surrogate.model import failure_chance
from pfail_engine.surrogate.refinement import Refinement
from pfail_schemas.details import AuditReport, AutoDetails
from pfail_schemas.methods import Auto, Subset
from pfail_schemas.result import Notice

_MOST_DIMENSIONS = 250
_POOL_SHARE = 0.3  # of the target c.o.v.
_KEPT_POINTS = 20_000


def auto(options: Auto, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    return _Auto(options, problem, goal, rng).run()


class _Auto:
    def __init__(self, options: Auto, problem: Problem, goal: Goal, rng: Generator) -> None:
        self._options, self._problem, self._goal, self._rng = options, problem, goal, rng
        self._refinement = Refinement(problem, options.batch_size, goal, rng)
        self._story: list[str] = []
        self._audits: list[Audit] = []

    def run(self) -> Steps[Estimate]:
        refinement, goal = self._refinement, self._goal
        if self._problem.dim > _MOST_DIMENSIONS:
            return (yield from self._split(f"A surrogate cannot learn {self._problem.dim} dimensions."))
        if goal.remaining < 4:
            return self._no_estimate("Allow more calls.")
        self._story.append((yield from refinement.begin()))
        while True:
            plan = yield from refinement.refine(self._audit_size, self._smallest_audit)
            if plan is None:
                if refinement.is_blind_but_smooth or goal.remaining < 200:
                    return self._no_estimate(
                        "Check that the limit state can fall to zero, or allow more calls."
                    )
                return (yield from self._split("The surrogate found no way to the failure domain."))
            if self._splitting_is_cheaper(plan):
                reason = (
                    f"After {len(refinement.design)} runs the surrogate was still too unsure to save any."
                )
                return (yield from self._split(reason))
            audit = yield from self._audit(plan)
            if audit is None:
                return self._no_estimate("Allow more calls, so that the surrogate can be audited.")
            if self._passed(audit) or goal.remaining < self._smallest_audit():
                return self._estimate(audit)
            if not refinement.can_grow:
                if not self._can_split(plan.pool.pf):
                    return self._estimate(audit)
                return (
                    yield from self._split("The audit found the surrogate wrong, and it can learn no more.")
                )
            refinement.learn_from(audit.runs)

    def _smallest_audit(self) -> int:
        wanted = max(smallest_size(self._goal.target_cov), self._options.batch_size or 0)
        return self._options.audit_size or max(1, min(wanted, self._goal.max_calls // 3))

    def _audit_size(self, plan: Plan) -> int:
        target, smallest = self._goal.target_cov, self._smallest_audit()
        return plan.size_for(target, _POOL_SHARE * target, smallest)

    def _splitting_is_cheaper(self, plan: Plan) -> bool:
        """By a wide margin, as an audit this large rests on a poor surrogate; and with what is left to spend."""
        remaining = self._goal.remaining
        cost = 3.5 * _levels(plan.pool.pf) ** 2  # the c.o.v.² of subset × calls
        if not self._can_split(plan.pool.pf) or self._audit_size(plan) < min(
            cost / self._goal.target_cov**2 / 3, LARGEST
        ):
            return False
        return remaining > LARGEST or math.sqrt(cost / remaining / 3) < plan.expected_cov(remaining)

    def _can_split(self, pf: float) -> bool:
        return self._goal.remaining > 150 * _levels(pf)

    def _audit(self, rough: Plan) -> Steps[Audit | None]:
        goal, refinement = self._goal, self._refinement
        if not goal.remaining:
            return self._audits[-1] if self._audits else None
        goal.report("integrating")
        plan = Plan(refinement.fine_pool(rough.pool, _POOL_SHARE * max(goal.target_cov, 3 / goal.remaining)))
        size = min(self._audit_size(plan), goal.remaining)
        audit = Audit(refinement.surrogate, plan, size)
        while size:
            goal.report("auditing")
            rows = audit.draw(size, self._rng)
            audit.add(rows, (yield from run(plan.pool.u[rows])))
            goal.report("auditing", audit.pf if audit.pf > 0 else None, audit.cov)
            size = self._extension(audit)
        self._audits.append(audit)
        outcome = "passed" if self._passed(audit) else "was not enough"
        self._story.append(
            f"An audit of {len(audit)} runs, on a surrogate of {len(refinement.design)}, {outcome}: "
            f"{audit.disagreements} disagreed, {audit.surprises} of them unexpectedly."
        )
        return audit

    def _extension(self, audit: Audit) -> int:
        """More runs for an audit that fell short, where that is cheaper than learning from it and starting over."""
        goal, pool_cov = self._goal, audit.plan.pool.cov
        if goal.is_met(audit.cov) or audit.pf <= 0 or pool_cov > 0.8 * goal.target_cov:
            return 0
        growth = 1.15 * (audit.cov**2 - pool_cov**2) / (goal.target_cov**2 - pool_cov**2) - 1
        can_learn = self._refinement.can_grow and goal.remaining > self._smallest_audit()
        if can_learn and (audit.surprises or growth > 1):
            return 0
        return min(max(4, math.ceil(min(growth, 2.0) * len(audit))), goal.remaining, LARGEST - len(audit))

    def _passed(self, audit: Audit) -> bool:
        """A surprise that the error bar absorbs is forgiven only in an audit large enough to measure its weight."""
        trusted = not audit.surprises or audit.is_large
        return audit.pf > 0 and trusted and self._goal.is_met(audit.cov)

    def _details(self, audit: Audit | None = None) -> AutoDetails:
        return AutoDetails(
            story=self._story,
            design_size=len(self._refinement.design),
            earlier_runs=self._refinement.earlier_runs,
            surrogate=audit.surrogate.describe() if audit else [],
            audits=[_report(each) for each in self._audits],
        )

    def _estimate(self, audit: Audit) -> Estimate:
        if audit.pf <= 0:
            return self._no_estimate("The audit overturned the surrogate. Allow more calls.")
        pool, cov = audit.plan.pool, audit.cov
        rows = np.flatnonzero(pool.verdict > 1e-3)
        rows = np.sort(self._rng.permutation(rows)[:_KEPT_POINTS])
        weight = (pool.weight * pool.verdict)[rows]
        points = WeightedPoints(pool.u[rows], weight * (pool.pf / weight.sum()), pool.group[rows])
        surrogate = replace(audit.surrogate, inflation=audit.surrogate.inflation * audit.inflation)
        chance = failure_chance(pool.mean, audit.inflation * pool.std)
        doubt = doubt_about(surrogate, pool.u, pool.weight, chance, self._rng)
        sample = FailureSample(points, audit.correction, doubt)
        warnings = self._warnings(audit)
        converged = self._passed(audit) and not warnings
        interval = lognormal_interval(audit.pf, cov)
        components = surrogate.components(points.u)
        modes = audit.modes() if components is None else replace(points, u=components)
        details = self._details(audit)
        return Estimate(
            details, audit.pf, cov, interval, converged, sample, warnings, modes, surrogate=surrogate
        )

    def _warnings(self, audit: Audit) -> tuple[Notice, ...]:
        found = []
        if audit.surprises and not self._passed(audit):
            message = (
                "The audit found the surrogate wrong where it was sure, so the interval may be too narrow."
            )
            found.append(Notice(code="audit_surprised", message=f"{message} Allow more calls."))
        return (*found, *self._refinement.unexplored())

    def _split(self, reason: str) -> Steps[Estimate]:
        self._story.append(f"{reason} Subset simulation took over.")
        estimate = yield from subset(Subset(), self._problem.dim, self._goal, self._rng)
        details = self._details().model_copy(update={"strategy": "splitting", "subset": estimate.details})
        if estimate.pf is None and self._audits:
            return self._estimate(self._audits[-1])
        message = (
            f"{reason} Splitting took over, and it can miss a mode whose g stays high until near failure."
        )
        warnings = [*estimate.warnings, Notice(code="fell_back", message=message)]
        # An audit's true runs are evidence, however poor the surrogate was.
        found = max(
            (each.pf * (1 - 3 * each.observed_cov) for each in self._audits if each.is_large), default=0.0
        )
        contradicted = estimate.ci95 is not None and found > 1.5 * estimate.ci95[1]
        if contradicted:
            message = f"The audit's runs put pf above {found:.2g}, so splitting has probably missed a mode."
            warnings.append(Notice(code="methods_disagree", message=message))
        converged = estimate.converged and not contradicted
        return replace(estimate, details=details, warnings=tuple(warnings), converged=converged)

    def _no_estimate(self, advice: str) -> Estimate:
        return Estimate(self._details(), warnings=(self._refinement.why_no_estimate(advice),))


def _levels(pf: float) -> float:
    return max(1.0, -math.log(pf))


def _report(audit: Audit) -> AuditReport:
    return AuditReport(
        size=len(audit),
        disagreements=audit.disagreements,
        surprises=audit.surprises,
        surrogate_pf=audit.plan.pool.pf,
        correction=float(audit.correction.weight.sum()),
        inflation=audit.inflation,
        cov=audit.cov,
        cov_alone=audit.cov_alone,
    )

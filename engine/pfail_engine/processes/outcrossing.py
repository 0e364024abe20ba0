"""A method, followed by the outcrossing rate and the bound on pf over a duration."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pfail_engine.determinism import random_stream
from pfail_engine.estimate import Estimate, lognormal_interval
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.processes.koo import koo_rate
from pfail_engine.processes.notices import no_rate, rate_notice
from pfail_engine.processes.sampling import Rate, sampled_rate
from pfail_engine.steps import Steps
from pfail_schemas.design_points import Linearisation
from pfail_schemas.processes import DESIGN_POINT_METHODS, Time, TimeResult
from pfail_schemas.result import Notice
from pfail_schemas.study import Study

StartMethod = Callable[[Goal], Steps[Estimate]]

_COV_SHARE = 0.5
_CALLS_SHARE = 0.7


class _Portion(Goal):
    """The method's part of a goal. The rate's error includes that of pf, and the rate needs calls of its own."""

    def __init__(self, whole: Goal) -> None:
        super().__init__(whole.target_cov, whole.max_calls)
        self._whole = whole
        self._spent_before = whole.calls
        self.refresh()

    def refresh(self) -> None:
        whole = self._whole
        self.calls, self.rounds, self.changes = whole.calls, whole.rounds, whole.changes
        self.target_cov = _COV_SHARE * whole.target_cov
        self.max_calls = self._spent_before + round(_CALLS_SHARE * (whole.max_calls - self._spent_before))

    def report(self, phase: str, pf: float | None = None, cov: float | None = None) -> None:
        self._whole.report(phase, pf, cov)


def over_time(start: StartMethod, study: Study, problem: Problem, goal: Goal) -> Steps[Estimate]:
    """The method's estimate, with the answer to the study's `time` if it has one."""
    if study.time is None:
        return (yield from start(goal))
    if study.method.name in DESIGN_POINT_METHODS:
        return _with_koo((yield from start(goal)), study.time, problem)
    while True:
        estimate = yield from _within_portion(start, goal)
        changes = goal.changes
        estimate = yield from _with_sampling(estimate, study.time, problem, goal, study.seed)
        # A resume that comes into force after the method has ended must reach the method too.
        if estimate.converged or goal.changes == changes:
            return estimate


def _within_portion(start: StartMethod, goal: Goal) -> Steps[Estimate]:
    portion = _Portion(goal)
    steps = start(portion)
    try:
        ask = next(steps)
        while True:
            answer = yield ask
            portion.refresh()
            ask = steps.send(answer)
    except StopIteration as finished:
        estimate: Estimate = finished.value
        return estimate


def _with_sampling(
    estimate: Estimate, time: Time, problem: Problem, goal: Goal, seed: int
) -> Steps[Estimate]:
    result = TimeResult(outcrossing_rate=None, by="sampling", duration=time.duration)
    if not (estimate.sample and estimate.pf and estimate.cov):
        return _answered(estimate, result, no_rate("It needs an estimate of pf, and failure points."))
    goal.report("outcrossing rate")
    calls, rng = goal.calls, random_stream(seed).spawn(1)[0]
    rate = yield from sampled_rate(
        problem.space, estimate.sample, estimate.pf, estimate.cov, time.step, goal, rng
    )
    figures = {"calls": goal.calls - calls} | (_figures(rate, estimate.pf, time) if rate else {})
    return _answered(estimate, result.model_copy(update=figures), rate_notice(rate, goal))


def _figures(rate: Rate, pf: float, time: Time) -> dict[str, object]:
    low, high = (chance / rate.step for chance in lognormal_interval(rate.value * rate.step, rate.cov))
    bound = _bound(pf, rate.value, time)
    return {
        "outcrossing_rate": rate.value,
        "cov": rate.cov,
        "ci95": (low, high),
        "step": rate.step,
        "pf_bound": bound,
        # pf is a factor of the rate and known better, so the rate's relative error covers both.
        "pf_bound_ci95": bound and tuple(_bound(pf * end / rate.value, end, time) for end in (low, high)),
    }


def _with_koo(estimate: Estimate, time: Time, problem: Problem) -> Estimate:
    result = TimeResult(outcrossing_rate=None, by="koo", duration=time.duration)
    assert isinstance(estimate.details, Linearisation)
    points = np.array([[each.u for each in point.variables] for point in estimate.details.design_points])
    if problem.system == "parallel":
        reason = "Koo's formula does not hold at the corner of a parallel system. Use a sampling method."
        return _answered(estimate, result, no_rate(reason))
    if estimate.pf is None or not len(points) or not points.any(axis=1).all():
        reason = "Koo's formula needs a design point away from the median. Use a sampling method."
        return _answered(estimate, result, no_rate(reason))
    if not (rate := koo_rate(problem.space, points)):
        reason = "No design point depends on a process, so Koo's formula says nothing. Use a sampling method."
        return _answered(estimate, result, no_rate(reason))
    figures = {"outcrossing_rate": rate, "pf_bound": _bound(estimate.pf, rate, time)}
    return _answered(estimate, result.model_copy(update=figures), None)


def _bound(pf: float, rate: float, time: Time) -> float | None:
    return None if time.duration is None else min(1.0, pf + rate * time.duration)


def _answered(estimate: Estimate, time: TimeResult, shortfall: Notice | None) -> Estimate:
    if shortfall:
        return replace(estimate, time=time, converged=False, warnings=(*estimate.warnings, shortfall))
    return replace(estimate, time=time)

"""The course that all three updates take once the design points are found: sample until the goal is met."""

from typing import Protocol

from numpy.random import Generator

from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.records import design_point_records
from pfail_engine.design_points.search import Search
from pfail_engine.estimate import Estimate, lognormal_interval, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.sample import FailureSample
from pfail_engine.steps import Steps
from pfail_engine.updating.tally import Draws, Tally
from pfail_schemas.result import Notice
from pfail_schemas.updating import UpdateDetails, UpdateName

_BLOCK_NUMBERS = 2**18
_HOPELESS_AFTER = 50_000
_FORM_ALONE = {"kink", "several_joint_points"}
"""Warnings about FORM's planes, whose error the sampling corrects."""
_HARMLESS = {"rounded_input", "coarse_limit_state"}
"""A rough design point costs calls but leaves no bias. A missing one may."""


class Sampler(Protocol):
    calls_per_draw: int
    approximation: float
    doubts: list[Notice]
    """What it has seen that breaks its assumptions."""

    def draw(self, size: int, goal: Goal, rng: Generator) -> Steps[Draws | None]: ...


def centres(search: Search) -> list[DesignPoint]:
    """Where to sample. Design points that enclose a failing origin all bound one region, so one will do."""
    is_enclosed = search.points[0].beta < 0 and search.combination == "parallel"
    return search.points[:1] if is_enclosed else search.points


def without_design_point(name: UpdateName, search: Search) -> Estimate:
    notice = Notice(code="no_design_point", message=search.reason or "")
    return Estimate(UpdateDetails(kind=name, reason=search.reason), warnings=(notice, *search.warnings))


def update(
    name: UpdateName, sampler: Sampler, search: Search, problem: Problem, goal: Goal, rng: Generator
) -> Steps[Estimate]:
    tally, calls_before = Tally(), goal.calls
    goal.report("sampling")
    widest = max(256, _BLOCK_NUMBERS // (problem.dim * sampler.calls_per_draw))
    while size := min(tally.still_needed(goal), goal.remaining // sampler.calls_per_draw, widest):
        if draws := (yield from sampler.draw(size, goal, rng)):
            tally.add(draws)
        goal.report("sampling", tally.pf, tally.cov)
        if tally.samples >= _HOPELESS_AFTER and tally.is_uneven:
            break
    details = UpdateDetails(
        kind=name,
        design_points=design_point_records(problem.space, search.points),
        approximation=sampler.approximation,
        correction_factor=tally.pf / sampler.approximation if tally.pf and sampler.approximation else None,
        samples=tally.samples,
        effective_samples=tally.effective_size,
        sampling_calls=goal.calls - calls_before,
    )
    inherited = [notice for notice in search.warnings if notice.code not in _FORM_ALONE]
    return _estimate(details, tally, goal, [*inherited, *sampler.doubts])


def _estimate(details: UpdateDetails, tally: Tally, goal: Goal, notices: list[Notice]) -> Estimate:
    if not (tally.pf and tally.cov):
        advice = (
            f"{tally.samples:,} were drawn around the design points. Allow more calls, or use method: auto."
        )
        return Estimate(details, warnings=(*notices, no_failure_seen(advice)))
    if tally.is_uneven:
        message = (
            f"The estimate rests on the weight of about {tally.effective_size:.0f} of {tally.samples:,} draws, "
            "too few to trust its interval. Allow more calls, or use method: auto."
        )
        notices = [*notices, Notice(code="uneven_weights", message=message)]
    elif goal.is_met(tally.cov) and not tally.meets(goal):
        message = f"The budget allowed only {tally.samples} draws, which may agree by luck. Allow more calls."
        notices = [*notices, Notice(code="small_sample", message=message)]
    points, modes = tally.failure_sample()
    return Estimate(
        details,
        tally.pf,
        tally.cov,
        lognormal_interval(tally.pf, tally.cov),
        converged=tally.meets(goal) and all(notice.code in _HARMLESS for notice in notices),
        sample=FailureSample(points),
        warnings=tuple(notices),
        modes=modes,
    )

"""The first-order reliability method: a plane through each design point."""

import math

from numpy.random import Generator

from pfail_engine.design_points.derivatives import plane_sensitivity
from pfail_engine.design_points.misgivings import Misgiving, with_misgivings
from pfail_engine.design_points.multinormal import probability
from pfail_engine.design_points.records import design_point_records
from pfail_engine.design_points.search import Search, find_design_points
from pfail_engine.design_points.second_order import log_correction
from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_schemas.design_points import FormDetails
from pfail_schemas.methods import Form
from pfail_schemas.result import Notice

_MINOR = math.log(20)


def form(method: Form, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng, method.max_design_points)
    return with_misgivings(first_order(problem, search), _strong_curvature(search))


def first_order(problem: Problem, search: Search) -> Estimate:
    if search.reason:
        notice = Notice(code="no_design_point", message=search.reason)
        return Estimate(FormDetails(reason=search.reason), warnings=(*search.warnings, notice))
    planes, parallel = search.planes, search.combination == "parallel"
    pf = probability(planes, parallel=parallel)
    details = FormDetails(
        design_points=design_point_records(problem.space, search.points),
        first_point_calls=search.first_calls,
        combination=search.combination if len(planes.betas) > 1 else "single",
        plane_betas=planes.betas.tolist(),
        plane_correlation=(planes.alphas @ planes.alphas.T).clip(-1, 1).tolist(),
    )
    if not pf:
        message = "The planes at the design points enclose no probability that can be computed. Use auto."
        return Estimate(details, warnings=(*search.warnings, Notice(code="no_estimate", message=message)))
    sensitivity = plane_sensitivity(problem.space, planes, pf, parallel=parallel)
    return Estimate(details, pf, converged=search.complete, warnings=search.warnings, sensitivity=sensitivity)


def _strong_curvature(search: Search) -> Misgiving:
    """From what the check for a true minimum measured, at the points that carry weight."""
    corrections = [
        log_correction(point.beta, point.checked)
        for point in search.points
        if point.checked and not point.kinked and (point.beta**2 - search.points[0].beta ** 2) / 2 < _MINOR
    ]
    worst = max(map(abs, corrections), default=0.0)
    size = f"a factor of about {math.exp(worst):.2g}" if worst < math.log(50) else "orders of magnitude"
    message = (
        f"The limit state is strongly curved at a design point, so FORM's pf may be off by {size}. "
        "Check it with sorm or a sampling method."
    )
    return Misgiving(worst, "strong_curvature", message)

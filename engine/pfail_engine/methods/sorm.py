"""The second-order reliability method: a paraboloid through each design point."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.curvature import curvatures
from pfail_engine.design_points.derivatives import rescaled
from pfail_engine.design_points.multinormal import probability
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.search import Search, find_design_points
from pfail_engine.design_points.second_order import second_order, withheld
from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.methods.form import first_order
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_schemas.design_points import Approximation, SecondOrder, SormDetails
from pfail_schemas.methods import Sorm
from pfail_schemas.result import Notice

_TOLERATED = 1.5


def sorm(method: Sorm, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng, method.max_design_points)
    first = first_order(problem, search)
    goal.report("measuring curvatures", first.pf)
    orders = []
    for point in search.points:
        orders.append((yield from _at_point(point, goal)))
    details = SormDetails(**first.details.model_dump(exclude={"kind"}), form_pf=first.pf, second_order=orders)
    if not (first.pf and first.sensitivity):
        return replace(first, details=details)
    chosen = [order.hohenbichler if order.hohenbichler.pf else order.exact for order in orders]
    if reasons := [each.reason for each in chosen if each.reason]:
        message = f"{reasons[0]} So there is no second-order value; FORM gives pf = {first.pf:.3e}."
        return Estimate(details, warnings=(*first.warnings, Notice(code="no_curvatures", message=message)))
    pf = _combined(search, chosen)
    return replace(
        first,
        details=details,
        pf=pf,
        warnings=(*first.warnings, *_doubts(search, orders, pf)),
        sensitivity=rescaled(first.sensitivity, pf / first.pf),
    )


def _at_point(point: DesignPoint, goal: Goal) -> Steps[SecondOrder]:
    if point.kinked:
        return withheld("The design point is on a kink or where modes meet, and has no curvatures.")
    affordable = len(point.u) * (len(point.u) - 1) + 4 <= goal.remaining
    if found := (yield from curvatures(point, goal)):
        return second_order(point.beta, found.values)
    if affordable:
        return withheld("Runs failed beside the design point, or the surface has a kink there.")
    return withheld("The calls that are left do not cover the curvatures. Raise max_calls.")


def _combined(search: Search, approximations: list[Approximation]) -> float:
    """Each paraboloid is replaced by the parallel plane of the same probability."""
    planes = Planes(Planes.through(search.points).alphas, np.array([each.beta for each in approximations]))
    return probability(planes, parallel=search.combination == "parallel" and not search.joint_planes)


def _doubts(search: Search, orders: list[SecondOrder], pf: float) -> list[Notice]:
    notices = []
    if reasons := [order.hohenbichler.reason for order in orders if order.hohenbichler.reason]:
        message = (
            f"Hohenbichler's formula does not apply, so pf rests on the paraboloid's exact probability. "
            f"{reasons[0]} Check it with a sampling method."
        )
        notices.append(Notice(code="formula_undefined", message=message))
    if all(order.exact.pf for order in orders):
        exact = _combined(search, [order.exact for order in orders])
        if max(exact, pf) > _TOLERATED * min(exact, pf):
            message = (
                f"The curvature is too strong for Hohenbichler's formula: the same paraboloid has the exact "
                f"probability {exact:.3e}. Check pf with a sampling method."
            )
            notices.append(Notice(code="strong_curvature", message=message))
    return notices

"""The second-order reliability method: a paraboloid through each design point."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.curvature import curvatures, misfit
from pfail_engine.design_points.derivatives import rescaled
from pfail_engine.design_points.misgivings import Misgiving, log_ratio, with_misgivings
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


def sorm(method: Sorm, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng, method.max_design_points)
    first = first_order(problem, search)
    goal.report("measuring curvatures", first.pf)
    orders, misfits = [], []
    for point in search.points:
        order, offset = yield from _at_point(point, goal)
        orders.append(order)
        misfits.append(offset)
    details = SormDetails(**first.details.model_dump(exclude={"kind"}), form_pf=first.pf, second_order=orders)
    if not (first.pf and first.sensitivity):
        return replace(first, details=details)
    chosen = [order.hohenbichler if order.hohenbichler.pf else order.exact for order in orders]
    if reasons := [each.reason for each in chosen if each.reason]:
        message = f"{reasons[0]} So there is no second-order value; FORM gives pf = {first.pf:.3e}."
        return Estimate(details, warnings=(*first.warnings, Notice(code="no_curvatures", message=message)))
    pf = _combined(search, chosen)
    second = replace(
        first,
        details=details,
        pf=pf,
        warnings=(*first.warnings, *_undefined(orders)),
        sensitivity=rescaled(first.sensitivity, pf / first.pf),
    )
    return with_misgivings(second, _poor_formula(search, orders, pf), _poor_fit(search, orders, misfits, pf))


def _at_point(point: DesignPoint, goal: Goal) -> Steps[tuple[SecondOrder, float]]:
    """The formulas' values, and the paraboloid's misfit."""
    if point.kinked:
        return withheld("The design point is on a kink or where modes meet, and has no curvatures."), 0.0
    affordable = len(point.u) * (len(point.u) - 1) + 4 <= goal.remaining
    if found := (yield from curvatures(point, goal)):
        return second_order(point.beta, found.values), (yield from misfit(point, found, goal))
    if affordable:
        return withheld("Runs failed beside the design point, or the surface has a kink there."), 0.0
    return withheld("The calls that are left do not cover the curvatures. Raise max_calls."), 0.0


def _combined(search: Search, approximations: list[Approximation]) -> float:
    """Each paraboloid is replaced by the parallel plane of the same probability."""
    planes = Planes(Planes.through(search.points).alphas, np.array([each.beta for each in approximations]))
    return probability(planes, parallel=search.combination == "parallel" and not search.joint_planes)


def _poor_fit(search: Search, orders: list[SecondOrder], misfits: list[float], pf: float) -> Misgiving:
    """Would pf change much if each paraboloid were moved by its misfit?"""
    betas = [(order.hohenbichler.beta or order.exact.beta or 0.0) for order in orders]
    moved = _combined(
        search, [Approximation(beta=b + offset) for b, offset in zip(betas, misfits, strict=True)]
    )
    message = (
        "A standard deviation away from the design point, the limit state is far from SORM's paraboloid. "
        "Check pf with a sampling method."
    )
    return Misgiving(log_ratio(moved, pf), "not_a_paraboloid", message)


def _poor_formula(search: Search, orders: list[SecondOrder], pf: float) -> Misgiving:
    exact = (
        _combined(search, [each.exact for each in orders]) if all(each.exact.pf for each in orders) else pf
    )
    message = (
        f"The curvature is too strong for Hohenbichler's formula: the same paraboloid has the exact "
        f"probability {exact:.3e}. Check pf with a sampling method."
    )
    return Misgiving(log_ratio(exact, pf), "strong_curvature", message)


def _undefined(orders: list[SecondOrder]) -> list[Notice]:
    if not (reasons := [order.hohenbichler.reason for order in orders if order.hohenbichler.reason]):
        return []
    message = (
        f"Hohenbichler's formula does not apply, so pf rests on the paraboloid's exact probability. "
        f"{reasons[0]} Check it with a sampling method."
    )
    return [Notice(code="formula_undefined", message=message)]

"""Fujita and Rackwitz's method C: correct SORM with lines that follow the curvatures."""

from numpy.random import Generator

from pfail_engine.design_points.curvature import curvatures
from pfail_engine.design_points.search import find_design_points
from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.updating.lines import LineSampler
from pfail_engine.updating.planes import ExactParaboloid, Paraboloid, Plane, Tangent
from pfail_engine.updating.update import centres, update, without_design_point
from pfail_schemas.methods import CurvatureSampling


def curvature_sampling(
    options: CurvatureSampling, problem: Problem, goal: Goal, rng: Generator
) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng)
    if not search.points:
        return without_design_point("curvature_sampling", search)
    surface = ExactParaboloid if options.surface_probability == "exact" else Paraboloid
    planes: list[Plane] = []
    for point in centres(search):
        # Where there are no curvatures, as at a corner, plain lines are still unbiased.
        found = yield from curvatures(point, goal)
        planes.append(surface(point, found.values, found.axes.T) if found else Tangent(point))
    sampler = LineSampler(planes)
    return (yield from update("curvature_sampling", sampler, search, problem, goal, rng))

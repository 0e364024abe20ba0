"""Fujita and Rackwitz's method B: correct FORM with lines through each tangent plane."""

from numpy.random import Generator

from pfail_engine.design_points.search import find_design_points
from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.updating.lines import LineSampler
from pfail_engine.updating.planes import Tangent
from pfail_engine.updating.update import centres, update, without_design_point


def line_sampling(problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng)
    if not search.points:
        return without_design_point("line_sampling", search)
    sampler = LineSampler([Tangent(point) for point in centres(search)])
    return (yield from update("line_sampling", sampler, search, problem, goal, rng))

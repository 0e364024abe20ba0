"""Fujita and Rackwitz's method A: sample points around every design point."""

from numpy.random import Generator

from pfail_engine.design_points.search import find_design_points
from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.updating.mixture import MixtureSampler
from pfail_engine.updating.update import centres, update, without_design_point


def importance_sampling(problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    search = yield from find_design_points(problem, goal, rng)
    if not search.points:
        return without_design_point("importance_sampling", search)
    sampler = MixtureSampler(centres(search))
    return (yield from update("importance_sampling", sampler, search, problem, goal, rng))

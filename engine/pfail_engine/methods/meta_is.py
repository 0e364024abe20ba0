"""Meta-model-based importance sampling (Dubourg and Sudret, 2014): pf = augmented probability × correction."""

from dataclasses import replace

from numpy.random import Generator

from pfail_engine.estimate import Estimate, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.trends import TRENDS, terms
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.coordinates import coordinates_of
from pfail_engine.surrogate.design import initial_size
from pfail_engine.surrogate.learner import Learner
from pfail_engine.surrogate.meta_sampling import Instrumental, MetaSampling
from pfail_engine.surrogate.selection import Choices
from pfail_engine.surrogate.warm_start import first_design
from pfail_schemas.details import MetaISDetails
from pfail_schemas.methods import MetaIS

_LARGEST_DESIGN = 400


def meta_is(options: MetaIS, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    dim = problem.dim
    wanted = max(initial_size(dim), terms(options.trend or "linear", dim) + 3)
    if (size := min(wanted, goal.remaining // 2)) < 3:
        nothing = MetaISDetails(design_size=0, correction_size=0)
        return Estimate(nothing, warnings=(no_failure_seen("Allow more calls."),))
    goal.report("initial design")
    design, earlier_runs = yield from first_design(problem, size, rng)
    choices = Choices(
        coordinates_of(problem.space),
        trends=[options.trend] if options.trend else list(TRENDS),
        kernels=[options.kernel] if options.kernel else list(KERNELS),
    )
    learner = Learner(choices, problem.system)
    largest = max(_LARGEST_DESIGN, len(design) + 100)
    sampling = MetaSampling(
        design, lambda runs: Instrumental(learner(runs), dim), options.batch_size, largest, goal, rng
    )
    model, _ = yield from sampling.refine()
    model, correction = yield from sampling.conclude(model)
    details = MetaISDetails(earlier_runs=earlier_runs, design_size=len(sampling.design), correction_size=0)
    return replace(sampling.estimate(model, correction, details), surrogate=model.surrogate)

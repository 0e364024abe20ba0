"""From the method that a study names to its generator."""

from numpy.random import Generator

from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.methods.auto import auto
from pfail_engine.methods.curvature_sampling import curvature_sampling
from pfail_engine.methods.form import form
from pfail_engine.methods.importance_sampling import importance_sampling
from pfail_engine.methods.kriging_particles import kriging_particles
from pfail_engine.methods.line_sampling import line_sampling
from pfail_engine.methods.meta_is import meta_is
from pfail_engine.methods.meta_isdr import meta_isdr
from pfail_engine.methods.monte_carlo import monte_carlo
from pfail_engine.methods.moving_particles import moving_particles
from pfail_engine.methods.sorm import sorm
from pfail_engine.methods.subset import subset
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_schemas.methods import (
    Auto,
    CurvatureSampling,
    Form,
    ImportanceSampling,
    KrigingParticles,
    LineSampling,
    MetaIS,
    MetaISDR,
    Method,
    MonteCarlo,
    MovingParticles,
    Sorm,
    Subset,
)


def start(method: Method, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    match method:
        case Auto():
            return auto(method, problem, goal, rng)
        case Subset():
            return subset(method, problem.dim, goal, rng)
        case MonteCarlo():
            return monte_carlo(problem.dim, goal, rng)
        case MetaIS():
            return meta_is(method, problem, goal, rng)
        case MetaISDR():
            return meta_isdr(method, problem, goal, rng)
        case KrigingParticles():
            return kriging_particles(method, problem, goal, rng)
        case Form():
            return form(method, problem, goal, rng)
        case Sorm():
            return sorm(method, problem, goal, rng)
        case MovingParticles():
            return moving_particles(method, problem.dim, goal, rng)
        case ImportanceSampling():
            return importance_sampling(problem, goal, rng)
        case LineSampling():
            return line_sampling(problem, goal, rng)
        case CurvatureSampling():
            return curvature_sampling(method, problem, goal, rng)

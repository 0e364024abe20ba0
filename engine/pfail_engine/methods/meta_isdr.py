"""Meta-IS with dimension reduction (Murangira, Munoz Zuniga and Perdrizet, 2015).

The kriging model learns only from runs that had no part in finding its subspace, so that its nugget is a fair
measure of what the subspace leaves out.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.estimate import Estimate, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.reduction.instrumental import Reduced, ReducedLearner
from pfail_engine.reduction.subspace import find_subspace
from pfail_engine.steps import Steps
from pfail_engine.surrogate.design import Design, initial_points, initial_size, run
from pfail_engine.surrogate.margin import Margin
from pfail_engine.surrogate.meta_sampling import MetaSampling
from pfail_engine.surrogate.model import failure_chance
from pfail_engine.surrogate.warm_start import most_useful
from pfail_schemas.details import MetaISDRDetails
from pfail_schemas.methods import MetaISDR
from pfail_schemas.result import Notice

_FEWEST_CALLS = 12
_LARGEST_SAMPLE = 1500  # finding the subspace takes the cube of it
_RUNS_PER_DOUBT = 3.0  # the correction needs about this many times doubt / target² runs
_TOO_DOUBTFUL = 0.12  # a share of pf in doubt that hints at a missing direction
_RULED_OUT = 1e-6


def meta_isdr(options: MetaISDR, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    if goal.remaining < _FEWEST_CALLS:
        nothing = MetaISDRDetails(design_size=0, correction_size=0)
        return Estimate(nothing, warnings=(no_failure_seen("Allow more calls."),))
    dim = problem.dim
    wanted = options.samples or min(4 * dim + 20, _LARGEST_SAMPLE)
    largest = max(wanted, min(15 * dim + 100, _LARGEST_SAMPLE))
    sample = most_useful(problem.earlier or Design.empty(dim), max(wanted, largest // 2))
    earlier_runs = len(sample)
    goal.report("finding the subspace")
    if (size := min(wanted - earlier_runs, goal.remaining // 2)) > 0:
        sample += yield from run(_first_points(size, dim, rng))
    while True:
        sampling = yield from _begin_in_subspace(sample, options, problem, goal, rng)
        model, margin = yield from sampling.refine()
        missed = _missed_failures(model, sample)
        more = min(len(sample) // 2, largest - len(sample) - len(sampling.design), goal.remaining // 4)
        if more < len(sample) // 5 or not (len(missed) or _is_imperfect(model, margin, goal)):
            break
        goal.report("finding the subspace")
        leads = missed if len(missed) else margin.u
        sample += sampling.design + (yield from run(_further_points(leads, more, rng)))
    model, correction = yield from sampling.conclude(model)
    details = MetaISDRDetails(
        earlier_runs=earlier_runs,
        design_size=len(sampling.design),
        correction_size=0,
        subspace=model.subspace.report(problem.space.labels),
        classifier=model.classifier,
    )
    return _with_caveat(sampling.estimate(model, correction, details), len(_missed_failures(model, sample)))


def _first_points(size: int, dim: int, rng: Generator) -> Floats:
    """Random points, after each variable in turn far out if there is room for both."""
    if size < initial_size(dim) + dim:
        return rng.standard_normal((size, dim))
    return np.vstack(
        [initial_points(initial_size(dim), dim, rng), rng.standard_normal((size - initial_size(dim), dim))]
    )


def _further_points(leads: Floats, size: int, rng: Generator) -> Floats:
    """From ordinary points to ones near the `leads`, where a missing direction matters most."""
    nearness = rng.random((size, 1))
    fresh = rng.standard_normal((size, leads.shape[1]))
    return np.asarray(nearness * rng.choice(leads, size) + np.sqrt(1 - nearness**2) * fresh)


def _begin_in_subspace(
    sample: Design, options: MetaISDR, problem: Problem, goal: Goal, rng: Generator
) -> Steps[MetaSampling[Reduced]]:
    subspace = find_subspace(sample, problem.space, options, negligible=goal.target_cov**2)
    goal.report("initial design")
    size = min(10 + 8 * subspace.size, max(3, goal.remaining // 3))
    design = yield from run(subspace.lift(initial_points(size, subspace.size, rng), rng))
    learner = ReducedLearner(subspace, sample, problem.system, options.classifier)
    largest = max(20 + 45 * subspace.size, size + 2 * (options.batch_size or 0))
    return MetaSampling(design, learner, options.batch_size, largest, goal, rng)


def _is_imperfect(model: Reduced, margin: Margin, goal: Goal) -> bool:
    """Whether a better subspace may be safer, or cheaper than correcting this one."""
    if model.subspace.size == model.dim:
        return False
    corrections = _RUNS_PER_DOUBT * margin.doubt / goal.target_cov**2
    return margin.doubt > _TOO_DOUBTFUL or corrections > 1.5 * model.subspace.sample_size


def _missed_failures(model: Reduced, sample: Design) -> Floats:
    """Runs that failed where the correction would never look."""
    failures = sample.u[sample.answer.in_failure_domain]
    return failures[failure_chance(*model.predict(failures)) < _RULED_OUT]


def _with_caveat(estimate: Estimate, missed: int) -> Estimate:
    if not missed or estimate.ci95 is None:
        return estimate
    message = (
        f"{missed} run(s) failed where the model in the subspace is sure of safety, so pf may be far too low. "
        "Raise the method's dimension or samples, or use method: auto."
    )
    warnings = (*estimate.warnings, Notice(code="failure_outside_subspace", message=message))
    return replace(estimate, ci95=(estimate.ci95[0], 1.0), converged=False, warnings=warnings)

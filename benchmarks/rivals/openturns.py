"""OpenTURNS's FORM and three of its samplers."""

import numpy as np
import openturns as ot

from benchmarks.rivals.black_box import Answer, BlackBox, NoAnswer

IMPORTANCE_BLOCK, IMPORTANCE_CALLS = 100, 100_000
SUBSET_LEVEL = 10_000
CROSS_ENTROPY_LEVEL = 2_000

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()


def form(g: BlackBox, seed: int, target_cov: float) -> Answer:
    return Answer(_design_point(_event(g, seed)).getEventProbability(), converged=True)


def form_is(g: BlackBox, seed: int, target_cov: float) -> Answer:
    """Importance sampling at FORM's design point."""
    sampler = ot.PostAnalyticalImportanceSampling(_design_point(_event(g, seed)))
    sampler.setBlockSize(IMPORTANCE_BLOCK)
    sampler.setMaximumOuterSampling(IMPORTANCE_CALLS // IMPORTANCE_BLOCK)
    sampler.setMaximumCoefficientOfVariation(target_cov)
    return _run(sampler, target_cov)


def subset(g: BlackBox, seed: int, target_cov: float) -> Answer:
    return _run_in_levels(ot.SubsetSampling(_event(g, seed)), SUBSET_LEVEL, target_cov)


def cross_entropy(g: BlackBox, seed: int, target_cov: float) -> Answer:
    sampler = ot.StandardSpaceCrossEntropyImportanceSampling(_event(g, seed))
    return _run_in_levels(sampler, CROSS_ENTROPY_LEVEL, target_cov)


def _event(g: BlackBox, seed: int) -> ot.ThresholdEvent:
    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(g.dim, 1, func_sample=lambda u: g(np.asarray(u))[:, None])
    margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(g.dim)))
    return ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)


def _design_point(event: ot.ThresholdEvent) -> ot.FORMResult:
    search = ot.AbdoRackwitz()
    search.setStartingPoint([0.0] * event.getAntecedent().getDimension())
    analysis = ot.FORM(search, event)
    analysis.run()
    return analysis.getResult()


def _run_in_levels(sampler: ot.EventSimulation, level: int, target_cov: float) -> Answer:
    # One block to a level: the default of one point to a block would cost rounds and Python's overhead.
    sampler.setBlockSize(level)
    sampler.setMaximumOuterSampling(1)
    return _run(sampler, target_cov)


def _run(sampler: ot.EventSimulation, target_cov: float) -> Answer:
    """OpenTURNS has no flag for convergence, so it is taken to mean a c.o.v. within the target."""
    sampler.run()
    result = sampler.getResult()
    pf, cov = result.getProbabilityEstimate(), result.getCoefficientOfVariation()
    if not pf > 0:
        raise NoAnswer("found no failure")
    half = result.getConfidenceLength(0.95) / 2
    return Answer(pf, converged=0 <= cov <= target_cov, cov=cov, ci95=(pf - half, pf + half))

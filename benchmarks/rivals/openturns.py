"""OpenTURNS's FORM and three of its samplers."""

import numpy as np
import openturns as ot

from benchmarks.rivals.black_box import Answer, BlackBox, NoAnswer

IMPORTANCE_BLOCK, IMPORTANCE_CALLS = 100, 100_000
SUBSET_CHAINS, SUBSET_STEPS = 1_000, 10
CROSS_ENTROPY_LEVEL = 2_000

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()


def form(g: BlackBox, seed: int, target_cov: float) -> Answer:
    return Answer(_design_point(_event(g, seed)).getEventProbability(), converged=True)


def form_is(g: BlackBox, seed: int, target_cov: float) -> Answer:
    """Importance sampling at FORM's design point."""
    sampler = ot.PostAnalyticalImportanceSampling(_design_point(_event(g, seed)))
    sampler.setMaximumCoefficientOfVariation(target_cov)
    return _run(sampler, IMPORTANCE_BLOCK, IMPORTANCE_CALLS // IMPORTANCE_BLOCK, target_cov)


def subset(g: BlackBox, seed: int, target_cov: float) -> Answer:
    # A block is one step of every chain. A larger one cuts the chains short and multiplies the error.
    return _run(ot.SubsetSampling(_event(g, seed)), SUBSET_CHAINS, SUBSET_STEPS, target_cov)


def cross_entropy(g: BlackBox, seed: int, target_cov: float) -> Answer:
    sampler = ot.StandardSpaceCrossEntropyImportanceSampling(_event(g, seed))
    return _run(sampler, CROSS_ENTROPY_LEVEL, 1, target_cov)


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


def _run(sampler: ot.EventSimulation, block_size: int, blocks: int, target_cov: float) -> Answer:
    """OpenTURNS has no flag for convergence, so it is taken to mean a c.o.v. within the target."""
    sampler.setBlockSize(block_size)
    sampler.setMaximumOuterSampling(blocks)
    sampler.run()
    result = sampler.getResult()
    pf, cov = result.getProbabilityEstimate(), result.getCoefficientOfVariation()
    if not pf > 0:
        raise NoAnswer("found no failure")
    half = result.getConfidenceLength(0.95) / 2
    return Answer(pf, converged=0 <= cov <= target_cov, cov=cov, ci95=(pf - half, pf + half))

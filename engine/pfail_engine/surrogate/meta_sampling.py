"""The course that Meta-IS takes with or without a subspace: refine, integrate π, correct by true runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.estimate import Estimate, lognormal_interval, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.steps import Steps
from pfail_engine.surrogate.augmented import Augmented, augmented_probability
from pfail_engine.surrogate.correction import Correction
from pfail_engine.surrogate.design import Design, run
from pfail_engine.surrogate.doubt import doubt_about
from pfail_engine.surrogate.margin import Margin, sample_margin
from pfail_engine.surrogate.model import Surrogate, failure_chance, leave_one_out_factor
from pfail_engine.surrogate.sentinels import lookouts, reach_that_matters
from pfail_schemas.details import MetaISDetails, MetaISDRDetails

_FEWEST_CORRECTIONS = 40
_MOST_CORRECTIONS = 50_000
_BLIND_ROUNDS = 8  # refinements in a row in which the surrogate sees no failure, before giving up
_AUGMENTED_SHARE = 0.45  # of the target c.o.v.; predictions are cheap, so the runs get most of it


@dataclass(frozen=True)
class Instrumental:
    """The density π φ that a surrogate defines on standard normal space, and the ways to sample it."""

    surrogate: Surrogate
    dim: int

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        """A mean and a standard deviation such that π = Φ(-mean/std)."""
        return self.surrogate.predict(u)

    def seen_as(self, u: Floats) -> Floats:
        """The coordinates in which a batch should be spread out."""
        return u

    def margin(self, rng: Generator) -> Margin:
        return sample_margin(self.predict, self.dim, rng)

    def probes(self, design: Design, pf: float) -> Floats:
        """Runs that look for a mode where the surrogate is sure of safety."""
        return lookouts(self.surrogate, design, reach_that_matters(pf))

    def augmented(self, target_cov: float, rng: Generator) -> Augmented | None:
        return augmented_probability(self.predict, self.dim, target_cov, rng)


Model = TypeVar("Model", bound=Instrumental)


@dataclass
class MetaSampling(Generic[Model]):
    design: Design
    learn: Callable[[Design], Model]
    batch_size: int | None
    largest_design: int
    goal: Goal
    rng: Generator

    def refine(self) -> Steps[tuple[Model, Margin]]:
        """Stop when the leave-one-out factor is within [0.1, 10] and little is in doubt, twice in a row."""
        settled = blind = 0
        while True:
            model = self.learn(self.design)
            margin = model.margin(self.rng)
            self.goal.report("refining", margin.pf)
            good = (
                margin.doubt <= max(0.7 * self.goal.target_cov, 0.005)
                and 0.1 <= leave_one_out_factor(model.surrogate) <= 10
            )
            settled = settled + 1 if good or margin.doubt < 1e-4 else 0
            probes = model.probes(self.design, margin.pf) if settled and margin.pf else self.design.u[:0]
            blind = blind + 1 if margin.pf is None else 0
            size = min(self.batch_size or max(8, len(self.design) // 8), self._room())
            if (settled >= 2 and not len(probes)) or blind > _BLIND_ROUNDS or not size:
                return model, margin
            batch = [probes] if settled >= 2 else [probes, margin.batch(size, model.seen_as, self.rng)]
            self.design += yield from run(np.vstack(batch)[: self._room()])

    def conclude(self, model: Model) -> Steps[tuple[Model, Correction | None]]:
        """The last model, and its correction unless it sees no failure."""
        while augmented := self._augment(model):
            correction = Correction(model.predict, augmented, model.surrogate.predict)
            if (yield from self._correct(model, correction)):
                return model, correction
            model, _ = yield from self.refine()
        return model, None

    def estimate(
        self, model: Model, correction: Correction | None, details: MetaISDetails | MetaISDRDetails
    ) -> Estimate:
        """`details` holds what only the method knows; the figures of the product are added to it."""
        if correction is None:
            return Estimate(
                details, warnings=(no_failure_seen("Check that the limit state can fall to zero."),)
            )
        size, augmented = len(correction), correction.augmented
        details = details.model_copy(update={"correction_size": size})
        if not size or not correction.factor:
            return Estimate(details, warnings=(no_failure_seen("Allow more calls, or use method: auto."),))
        figures = {
            "augmented_probability": augmented.probability,
            "augmented_cov": augmented.cov,
            "augmented_by": augmented.by,
            "correction_factor": correction.factor,
            "correction_cov": correction.factor_cov(size),
            "leave_one_out_factor": leave_one_out_factor(model.surrogate),
        }
        pf, cov = correction.pf, correction.cov(size)
        u, chance = augmented.points.u, failure_chance(*model.predict(augmented.points.u)).clip(1e-12)
        doubt = doubt_about(model.surrogate, u, augmented.points.weight / chance, chance, self.rng)
        interval, sample = lognormal_interval(pf, cov), correction.sample(doubt)
        details, converged = details.model_copy(update=figures), self.goal.is_met(cov)
        return Estimate(details, pf, cov, interval, converged, sample, modes=correction.modes())

    def _room(self) -> int:
        """How many more points the design may take, leaving the correction its share of the budget."""
        reserved = min(_FEWEST_CORRECTIONS * 2, self.goal.max_calls // 3) + self.goal.max_calls // 10
        return max(0, min(self.largest_design - len(self.design), self.goal.remaining - reserved))

    def _augment(self, model: Instrumental) -> Augmented | None:
        self.goal.report("augmented probability")
        # No use being more precise than the correction can ever become.
        target = _AUGMENTED_SHARE * max(self.goal.target_cov, 3 / (self.goal.remaining + 1))
        return model.augmented(target, self.rng)

    def _correct(self, model: Instrumental, correction: Correction) -> Steps[bool]:
        """False if the sample showed the surrogate to be poor, and has joined the design instead."""
        goal, target = self.goal, self.goal.target_cov
        while goal.remaining and (size := self._next_size(correction)):
            goal.report("correcting")
            correction.add((yield from run(correction.draw(min(size, goal.remaining), self.rng))))
            if goal.target_cov < target:  # the study was resumed with a tighter target
                correction.augmented, target = self._augment(model) or correction.augmented, goal.target_cov
            goal.report("correcting", correction.pf or None, correction.cov(len(correction)))
            still_needed = correction.size_for(goal.target_cov, _MOST_CORRECTIONS) - len(correction)
            worth_refining = still_needed > 2 * len(correction) + len(self.design)
            if worth_refining and correction.runs and self._room() > len(correction):
                self.design += correction.runs
                return False
        return True

    def _next_size(self, correction: Correction) -> int:
        done = len(correction)
        if done and self.goal.is_met(correction.cov(done)):
            return 0
        if done and correction.factor_cov(done) < correction.augmented.cov / 3:
            return 0  # the error is the augmented probability's, which more runs cannot lessen
        needed = max(correction.size_for(self.goal.target_cov, _MOST_CORRECTIONS), _FEWEST_CORRECTIONS)
        return min(max(needed - done, 8), max(done, 2 * _FEWEST_CORRECTIONS), _MOST_CORRECTIONS - done)

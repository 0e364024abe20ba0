"""Meta-model-based importance sampling (Dubourg and Sudret, 2014): pf = augmented probability × correction."""

from dataclasses import dataclass

from numpy.random import Generator

from pfail_engine.estimate import Estimate, lognormal_interval, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.trends import TRENDS, terms
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.augmented import Augmented, augmented_probability
from pfail_engine.surrogate.coordinates import coordinates_of
from pfail_engine.surrogate.correction import Correction
from pfail_engine.surrogate.design import Design, initial_points, initial_size, run
from pfail_engine.surrogate.doubt import doubt_about
from pfail_engine.surrogate.learner import Learner
from pfail_engine.surrogate.margin import sample_margin
from pfail_engine.surrogate.model import Surrogate, failure_chance, leave_one_out_factor
from pfail_engine.surrogate.selection import Choices
from pfail_schemas.details import MetaISDetails
from pfail_schemas.methods import MetaIS

_LARGEST_DESIGN = 400
_FEWEST_CORRECTIONS = 40
_MOST_CORRECTIONS = 50_000
_BLIND_ROUNDS = 8  # refinements in a row in which the surrogate sees no failure, before giving up
_AUGMENTED_SHARE = 0.45  # of the target c.o.v.; predictions are cheap, so the runs get most of it


def meta_is(options: MetaIS, problem: Problem, goal: Goal, rng: Generator) -> Steps[Estimate]:
    dim = problem.dim
    size = min(max(initial_size(dim), terms(options.trend or "linear", dim) + 3), goal.remaining // 2)
    if size < 3:
        return _no_estimate(0, "Allow more calls.")
    goal.report("initial design")
    design = yield from run(initial_points(size, dim, rng))
    choices = Choices(
        coordinates_of(problem.space),
        trends=[options.trend] if options.trend else list(TRENDS),
        kernels=[options.kernel] if options.kernel else list(KERNELS),
    )
    learner = Learner(choices, problem.system)
    state = _State(design, learner, options.batch_size, max(_LARGEST_DESIGN, size + 100), goal, rng)
    while True:
        model = yield from state.refine()
        augmented = state.augment(model)
        if augmented is None:
            return _no_estimate(len(state.design), "Check that the limit state can fall to zero.")
        correction = Correction(model.predict, augmented)
        if (yield from state.correct(model, correction)):
            return state.estimate(model, correction)


@dataclass
class _State:
    design: Design
    learn: Learner
    batch_size: int | None
    largest_design: int
    goal: Goal
    rng: Generator

    def room(self) -> int:
        """How many more points the design may take, leaving the correction its share of the budget."""
        reserved = min(_FEWEST_CORRECTIONS * 2, self.goal.max_calls // 3) + self.goal.max_calls // 10
        return max(0, min(self.largest_design - len(self.design), self.goal.remaining - reserved))

    def refine(self) -> Steps[Surrogate]:
        """Stop when the leave-one-out factor is within [0.1, 10] and little is in doubt, twice in a row."""
        dim = self.design.u.shape[1]
        settled = blind = 0
        while True:
            model = self.learn(self.design)
            margin = sample_margin(model.predict, dim, self.rng)
            self.goal.report("refining", margin.pf)
            good = (
                margin.doubt <= max(0.7 * self.goal.target_cov, 0.005)
                and 0.1 <= leave_one_out_factor(model) <= 10
            )
            settled = settled + 1 if good or margin.doubt < 1e-4 else 0
            blind = blind + 1 if margin.pf is None else 0
            size = min(self.batch_size or max(8, len(self.design) // 8), self.room())
            if settled == 2 or blind > _BLIND_ROUNDS or not size:
                return model
            self.design += yield from run(margin.batch(size, self.rng))

    def augment(self, model: Surrogate) -> Augmented | None:
        self.goal.report("augmented probability")
        # No use being more precise than the correction can ever become.
        target = _AUGMENTED_SHARE * max(self.goal.target_cov, 3 / (self.goal.remaining + 1))
        return augmented_probability(model.predict, self.design.u.shape[1], target, self.rng)

    def correct(self, model: Surrogate, correction: Correction) -> Steps[bool]:
        """False if the sample showed the surrogate to be poor, and has joined the design instead."""
        goal, target = self.goal, self.goal.target_cov
        while goal.remaining and (size := self._next_size(correction)):
            goal.report("correcting")
            correction.add((yield from run(correction.draw(min(size, goal.remaining), self.rng))))
            if goal.target_cov < target:  # the study was resumed with a tighter target
                correction.augmented, target = self.augment(model) or correction.augmented, goal.target_cov
            goal.report("correcting", correction.pf or None, correction.cov(len(correction)))
            still_needed = correction.size_for(goal.target_cov, _MOST_CORRECTIONS) - len(correction)
            worth_refining = still_needed > 2 * len(correction) + len(self.design)
            if worth_refining and correction.runs and self.room() > len(correction):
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

    def estimate(self, model: Surrogate, correction: Correction) -> Estimate:
        size, augmented = len(correction), correction.augmented
        if not size or not correction.factor:
            return _no_estimate(len(self.design), "Allow more calls, or use method: auto.", size)
        details = MetaISDetails(
            design_size=len(self.design),
            correction_size=size,
            augmented_probability=augmented.probability,
            augmented_cov=augmented.cov,
            augmented_by=augmented.by,
            correction_factor=correction.factor,
            correction_cov=correction.factor_cov(size),
            leave_one_out_factor=leave_one_out_factor(model),
        )
        pf, cov = correction.pf, correction.cov(size)
        u, chance = augmented.points.u, failure_chance(*model.predict(augmented.points.u)).clip(1e-12)
        sample = correction.sample(doubt_about(model, u, augmented.points.weight / chance, chance, self.rng))
        return Estimate(details, pf, cov, lognormal_interval(pf, cov), self.goal.is_met(cov), sample)


def _no_estimate(design_size: int, advice: str, correction_size: int = 0) -> Estimate:
    details = MetaISDetails(design_size=design_size, correction_size=correction_size)
    return Estimate(details, warnings=(no_failure_seen(advice),))

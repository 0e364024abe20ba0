"""As many sweeps on the true limit state as the target needs and the budget allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pfail_engine.estimate import Estimate, lognormal_interval, no_failure_seen
from pfail_engine.goal import Goal
from pfail_engine.sample import FailureSample
from pfail_engine.splitting.particles import Particles
from pfail_engine.splitting.pooling import Sweeps
from pfail_engine.splitting.renewal import Renewal
from pfail_engine.splitting.sweep import Sweep, sweep
from pfail_engine.steps import Steps
from pfail_schemas.details import Details

_FEWEST_PARTICLES = 10
_MOST_NUMBERS = 1e7  # held in one sweep's population


@dataclass
class Campaign:
    """A pilot sweep shows what a particle costs and yields; later sweeps make up the rest."""

    renewal: Callable[[], Renewal]
    pilot_size: int
    fixed_size: int | None
    """The number of particles that the user asked for, whatever the target."""
    phase: str

    def __post_init__(self) -> None:
        self.sweeps = Sweeps()
        self.last: Sweep | None = None

    def run(self, dim: int, goal: Goal, rng: Generator) -> Steps[None]:
        goal.report(self.phase)
        calls_before = goal.calls
        # Leave enough for a few levels; the sweep sheds particles if it needs more.
        affordable = goal.remaining // (1 + 3 * self.renewal().calls_per_particle)
        size = min(
            self.fixed_size or self.pilot_size, max(affordable, min(goal.remaining, _FEWEST_PARTICLES))
        )
        while size:
            expected = self.sweeps.pf if self.sweeps.arrived else None
            self.last = yield from sweep(size, dim, self.renewal(), goal, rng, expected=expected)
            self.last.inbreeding = self.renewal().inbreeding
            if not self.last.reached_failure:
                return
            self.sweeps.arrived.append(self.last)
            goal.report(self.phase, self.sweeps.pf, self.sweeps.cov)
            affordable = int(0.9 * goal.remaining * self.sweeps.size / max(1, goal.calls - calls_before))
            size = min(self._still_needed(goal), affordable, int(_MOST_NUMBERS / dim))
            # A sweep takes as many rounds however small it is, so a sliver of budget is not worth one.
            if size < max(_FEWEST_PARTICLES, min(self.pilot_size, self.sweeps.size) / 2):
                return

    def _still_needed(self, goal: Goal) -> int:
        if self.fixed_size:
            return round(self.fixed_size - self.sweeps.size)
        if goal.is_met(self.sweeps.cov):
            return 0
        shortfall = 1.05 * (self.sweeps.cov / goal.target_cov) ** 2 - 1
        return max(self.pilot_size, math.ceil(min(shortfall, 50) * self.sweeps.size))

    def estimate(self, details: Details, goal: Goal) -> Estimate:
        if not self.sweeps.arrived:
            return self._no_estimate(details)
        pf, cov = self.sweeps.pf, self.sweeps.cov
        sample = FailureSample(self.sweeps.points())
        particles = Particles.join(*(sweep.particles for sweep in self.sweeps.arrived))
        modes = replace(sample.points, u=particles.components)
        share = float(np.average(np.isfinite(particles.g), weights=sample.points.weight))
        interval = lognormal_interval(pf, cov)
        return Estimate(
            details, pf, cov, interval, goal.is_met(cov), sample, modes=modes, share_with_value=share
        )

    def _no_estimate(self, details: Details) -> Estimate:
        bound, reached = 1.0, ""
        if self.last:
            # No credit is taken for the last level's particles: they may be copies of very few.
            level = lognormal_interval(self.last.probability, math.sqrt(self.last.variance))[1]
            bound = level if self.last.levels else min(1.0, 3 / len(self.last.particles))
            reached = f"The lowest limit state seen was {self.last.particles.g.min():.4g}. "
        advice = f"{reached}Check that the limit state can fall to zero, or allow more calls."
        return Estimate(details, ci95=(0.0, bound), warnings=(no_failure_seen(advice),))

"""Kriging refined by SUR, then moving particles on its sample paths (Perrin and Defaux, 2019)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.estimate import Estimate, lognormal_interval
from pfail_engine.goal import Goal
from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.model import failure_chance
from pfail_engine.surrogate.pool import Pool
from pfail_engine.surrogate.repetitions import Repetitions, SurrogatePath, move_particles, repeat
from pfail_engine.surrogate.sur_refinement import SurRefinement
from pfail_schemas.details import KrigingParticlesDetails
from pfail_schemas.methods import KrigingParticles
from pfail_schemas.result import Notice

# Shares of the target c.o.v. Each attempt that misses the target is followed by a stricter one.
_ATTEMPTS = (0.5, 0.3, 0.15)
_PARTICLE_SHARE = 0.6
_PILOT_SIZE = 1000
_FEWEST_PARTICLES = 100
_MOST_PARTICLES = 2_000_000  # over all paths
_FALLBACK_COV = 0.02  # what the particles aim for when the target is beyond them


def kriging_particles(
    options: KrigingParticles, problem: Problem, goal: Goal, rng: Generator
) -> Steps[Estimate]:
    return _KrigingParticles(options, problem, goal, rng).run()


class _KrigingParticles:
    def __init__(self, options: KrigingParticles, problem: Problem, goal: Goal, rng: Generator) -> None:
        self._options, self._dim, self._goal, self._rng = options, problem.dim, goal, rng
        self._refinement = SurRefinement(problem, options.batch_size, goal, rng)

    def run(self) -> Steps[Estimate]:
        refinement, goal, paths = self._refinement, self._goal, self._options.paths
        if goal.remaining < 4:
            return self._no_estimate("Allow more calls.")
        yield from refinement.begin()
        for share in _ATTEMPTS:
            pool = yield from refinement.until_sure(share)
            if pool is None:
                return self._no_estimate("Check that the limit state can fall to zero, or allow more calls.")
            goal.report("moving particles")
            size = self._options.particles or self._particles_needed(share)
            found = repeat(refinement.surrogate, paths, size, self._dim, self._rng)
            if found is None:
                return self._no_estimate("Allow more calls, or use auto.")
            if goal.is_met(found.cov) or not (refinement.can_continue and goal.is_met(found.particle_cov)):
                break
        assert pool
        assert found
        return self._estimate(found, pool, size)

    def _particles_needed(self, share: float) -> int:
        """On each path, from a pilot. There is no use in being far sharper than the surrogate."""
        path = SurrogatePath(self._refinement.surrogate, self._rng)
        variance = _PILOT_SIZE * move_particles(path, _PILOT_SIZE, self._dim, self._rng).variance
        wanted = _PARTICLE_SHARE * self._goal.target_cov * math.sqrt(share / _ATTEMPTS[0])
        wanted = max(wanted, self._refinement.misclassified / 3)
        if variance / wanted**2 > _MOST_PARTICLES:
            wanted = max(wanted, _FALLBACK_COV)
        total = min(variance / wanted**2, _MOST_PARTICLES)
        return max(_FEWEST_PARTICLES, math.ceil(total / self._options.paths))

    def _estimate(self, found: Repetitions, pool: Pool, size: int) -> Estimate:
        surrogate, points = self._refinement.surrogate, found.sample.points
        low, high = lognormal_interval(found.pf, found.cov)
        # Wide doubt is skewed, so the interval also spans what the paths themselves give.
        path_low, path_high = np.quantile(found.path_pfs, [0.025, 0.975]).tolist()
        low, high = max(0.0, min(low, path_low)), max(high, path_high)
        warnings = list(self._warnings(found))
        if missed := _missed_by_particles(found, pool):
            message = (
                f"Importance sampling on the same surrogate gives {missed:.2g}, so the particles have "
                "probably missed a mode. Use auto."
            )
            warnings.append(Notice(code="methods_disagree", message=message))
            high = max(high, lognormal_interval(missed, found.cov)[1])
        components = surrogate.components(points.u)
        details = self._details().model_copy(
            update={
                "particles": size,
                "surrogate": surrogate.describe(),
                "surrogate_cov": found.path_cov,
                "particle_cov": found.particle_cov,
            }
        )
        return Estimate(
            details,
            found.pf,
            found.cov,
            (low, min(high, 1.0)),
            self._goal.is_met(found.cov) and not warnings,
            found.sample,
            tuple(warnings),
            None if components is None else replace(points, u=components),
            surrogate=surrogate,
        )

    def _warnings(self, found: Repetitions) -> Iterator[Notice]:
        refinement = self._refinement
        if not refinement.is_confirmed:
            fix = "Allow more calls" if refinement.can_grow else "It can learn no more, so use auto"
            message = "New runs have not confirmed the surrogate, and the interval rests on its own doubt."
            yield Notice(code="surrogate_unconfirmed", message=f"{message} {fix}.")
        elif not self._goal.is_met(found.particle_cov):
            message = "The particles are too few for the target. Raise the method's particles or paths."
            yield Notice(code="few_particles", message=message)
        yield from refinement.unexplored()

    def _details(self) -> KrigingParticlesDetails:
        refinement = self._refinement
        return KrigingParticlesDetails(
            design_size=len(refinement.design),
            earlier_runs=refinement.earlier_runs,
            paths=self._options.paths,
        )

    def _no_estimate(self, advice: str) -> Estimate:
        return Estimate(self._details(), warnings=(self._refinement.why_no_estimate(advice),))


def _missed_by_particles(found: Repetitions, pool: Pool) -> float | None:
    """The pool's own mean of pf over the paths, if the particles fall clearly short of it."""
    chance = failure_chance(pool.mean, pool.std)
    expected = float(pool.weight @ chance)
    error = math.hypot(pool.error(chance) / expected, found.cov)
    return expected if math.log(expected / found.pf) > 4 * error + 0.02 else None

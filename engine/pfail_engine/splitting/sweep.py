"""One pass of a population from the whole space down to the failure domain.

Each level drops the worst particles together with all that tie with them, and multiplies the estimate by the
share that survives. That is unbiased on plateaus and steps too (Bréhier, Gazeau, Goudenège, Lelièvre and
Rousset, 2016).
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri

from pfail_engine.arrays import Flags, Floats
from pfail_engine.goal import Goal
from pfail_engine.splitting.particles import Chains, Particles, draw
from pfail_engine.splitting.renewal import Renewal
from pfail_engine.steps import Steps

SMALLEST_PROBABILITY = 1e-40  # beta = 13.3
_MOST_NUMBERS = 2e7  # held in a population widened on a plateau


@dataclass
class Sweep:
    """`particles` are distributed as the inputs given the last level, which has this `probability`."""

    particles: Particles
    chains: Chains
    probability: float = 1.0
    levels: list[tuple[float, float]] = field(default_factory=list)
    """Each level's value of g, and its probability."""
    moves: int = 0
    reached_failure: bool = False
    inbreeding: float = 0.0
    _binomial_variance: float = 0.0
    _sizes: list[int] = field(default_factory=list)
    _family_gain: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def variance(self) -> float:
        """The relative variance of `probability`.

        Families are independent, so the sum of their squared net gains in share holds every correlation along
        chains and between levels. It is never taken to be less than independent particles would give. A few
        families cannot show how much they differ, so then it is raised.
        """
        shown = max(self._binomial_variance, math.log1p(self._family_gain @ self._family_gain))
        return math.expm1(min(shown * (1 + self.inbreeding / len(np.unique(self.particles.family))), 50.0))

    @property
    def size(self) -> float:
        """The harmonic mean of the population's size, which a tight budget makes vary."""
        return len(self._sizes) / sum(1 / size for size in self._sizes)

    @property
    def families(self) -> int:
        return len(self._family_gain)

    def select(self, level: float, surviving: Flags, nominal_size: int) -> None:
        family, size, kept = self.particles.family, len(self.particles), int(surviving.sum())
        count = max(self.families, int(family.max()) + 1)
        gain = np.bincount(family, surviving / kept - 1 / size, count)
        self._family_gain = np.pad(self._family_gain, (0, count - self.families)) + gain
        self._binomial_variance += max(size - kept, 2 / size if self.levels else 2) / (size * kept)
        self._sizes.append(min(size, nominal_size))
        self.probability *= kept / size
        self.moves += size - kept
        self.levels.append((level, self.probability))


def sweep(
    size: int,
    dim: int,
    renewal: Renewal,
    goal: Goal,
    rng: Generator,
    *,
    widen: bool = True,
    expected: float | None = None,
) -> Steps[Sweep]:
    """Go as far as the budget allows; the population shrinks on the way if that lets it arrive.

    `expected` is the probability that earlier sweeps found.
    """
    state = Sweep((yield from draw(size, dim, rng)), Chains(rng))
    while state.probability > SMALLEST_PROBABILITY and goal.remaining >= renewal.calls_per_particle:
        g = state.particles.g
        level = float(np.sort(g)[len(g) - renewal.to_drop(len(g))])
        if level <= 0:
            break
        if widen:
            yield from _widen_on_plateau(state, level, size, goal, rng)
        surviving = state.particles.g < level
        if not surviving.any():
            break
        affordable = goal.remaining / renewal.calls_per_particle
        next_size = min(size, math.ceil(affordable / _cost_per_particle(state, renewal, expected)))
        state.select(level, surviving, size)
        state.chains.enter(level, state.particles[surviving])
        new = min(max(0, max(next_size, min(size, 6)) - int(surviving.sum())), int(affordable))
        state.particles = yield from renewal(state.particles, surviving, new, state.chains)
    failing = state.particles.g <= 0
    if failing.any():
        state.select(0.0, failing, size)
        state.particles, state.reached_failure = state.particles[failing], True
    return state


def _widen_on_plateau(state: Sweep, level: float, size: int, goal: Goal, rng: Generator) -> Steps[None]:
    """Where nearly all particles tie, add more at the same level until enough have left the plateau."""
    dim = state.particles.u.shape[1]
    while (state.particles.g < level).sum() < min(size, len(state.particles)) / 20:
        extra = min(len(state.particles), goal.remaining // 2)
        if not extra or len(state.particles) * dim > _MOST_NUMBERS:
            return
        if state.levels:
            more = yield from state.chains.step(
                state.particles[rng.permutation(len(state.particles))[:extra]]
            )
        else:
            more = yield from draw(extra, dim, rng, first_family=len(state.particles))
        state.particles = Particles.join(state.particles, more)


def _cost_per_particle(state: Sweep, renewal: Renewal, expected: float | None) -> float:
    """A guess at the renewals that each particle still needs. The last level needs none."""
    size = len(state.particles)
    dropped = min(renewal.to_drop(size) / size, 0.99)
    log_left = math.log(state.probability / expected) if expected else 1.15 * _extrapolated_log_left(state)
    return dropped * max(1.0, log_left / -math.log1p(-dropped) - 0.5)


def _extrapolated_log_left(state: Sweep) -> float:
    """Minus the log of the failure domain's share of this level, taking g to be linear in beta."""
    near, far = np.quantile(state.particles.g, [0.1, 0.6], method="nearest").tolist()
    beta_near, beta_far = -ndtri(state.probability * np.array([0.1, 0.6]))
    ahead = near / (far - near) * (beta_near - beta_far) if -math.inf < near < far < math.inf else 1.0
    return math.log(state.probability) - float(log_ndtr(-beta_near - np.clip(ahead, -1.0, 3.0)))

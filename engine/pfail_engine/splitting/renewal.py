"""The two ways in which survivors refill the population after a level."""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags, Ints
from pfail_engine.splitting.particles import Chains, Particles
from pfail_engine.steps import Steps


class Renewal(Protocol):
    calls_per_particle: int
    inbreeding: float
    """With F families left, the variance of log pf is 1 + inbreeding / F times what they show. It is measured."""

    def to_drop(self, size: int) -> int:
        """How many of `size` particles a level leaves behind."""

    def __call__(self, particles: Particles, surviving: Flags, new: int, chains: Chains) -> Steps[Particles]:
        """The survivors, followed by `new` more."""


class Moves:
    """Moving particles: each dropped particle restarts from a survivor, and forgets it during a burn-in."""

    inbreeding = 0.7

    def __init__(self, burn_in: int, rng: Generator) -> None:
        self.calls_per_particle = burn_in
        self._rng = rng
        self._avoided = np.zeros(0, dtype=bool)

    def to_drop(self, size: int) -> int:
        # Moving a fifth at once adds 12% to the Poisson variance and takes 10% off the calls.
        # Small populations move up to half, so that a round still fills a cluster.
        return max(size // 5, min(size // 2, 128), 1)

    def __call__(self, particles: Particles, surviving: Flags, new: int, chains: Chains) -> Steps[Particles]:
        survivors = particles[surviving]
        self._avoided = np.pad(self._avoided, (0, len(particles) - len(self._avoided)))[surviving]
        moved = survivors[self._choose_seeds(new)]
        self._avoided = np.pad(self._avoided, (0, new), constant_values=True)
        for _ in range(self.calls_per_particle if new else 0):
            moved = yield from chains.step(moved)
        return Particles.join(survivors, moved)

    def _choose_seeds(self, count: int) -> Ints:
        """Seed avoidance: neither a seed nor its offspring seeds again until all the others have."""
        seeds = np.zeros(0, dtype=np.int64)
        while len(seeds) < count:
            if self._avoided.all():
                self._avoided[:] = False
            chosen = self._rng.permutation(np.flatnonzero(~self._avoided))[: count - len(seeds)]
            self._avoided[chosen] = True
            seeds = np.concatenate([seeds, chosen])
        return seeds


class WholeChains:
    """Subset simulation: each survivor grows a chain, and every state of it is kept."""

    calls_per_particle = 1
    inbreeding = 3.0

    def __init__(self, level_probability: float, rng: Generator) -> None:
        self._level_probability = level_probability
        self._rng = rng

    def to_drop(self, size: int) -> int:
        return max(1, size - math.ceil(self._level_probability * size))

    def __call__(self, particles: Particles, surviving: Flags, new: int, chains: Chains) -> Steps[Particles]:
        states = [particles[self._rng.permutation(np.flatnonzero(surviving))]]
        while new:
            states.append((yield from chains.step(states[-1][:new])))
            new -= len(states[-1])
        return Particles.join(*states)

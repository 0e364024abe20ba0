"""Particles, and the Markov chain that moves them without leaving the current level."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags, Floats, Ints
from pfail_engine.steps import Ask, Steps

_TARGET_ACCEPTANCE = 0.4


@dataclass(frozen=True)
class Particles:
    """Points `u` (n, dim) and their values. A `family` descends from one of the first, independent draws."""

    u: Floats
    g: Floats
    components: Floats
    family: Ints

    def __len__(self) -> int:
        return len(self.g)

    def __getitem__(self, rows: Ints | Flags | slice) -> "Particles":
        return Particles(self.u[rows], self.g[rows], self.components[rows], self.family[rows])

    @classmethod
    def join(cls, *parts: "Particles") -> "Particles":
        return cls(*(np.concatenate(field) for field in zip(*(vars(p).values() for p in parts), strict=True)))


def draw(size: int, dim: int, rng: Generator, first_family: int = 0) -> Steps[Particles]:
    u = rng.standard_normal((size, dim))
    answer = yield Ask(u)
    return Particles(u, answer.g, answer.components, first_family + np.arange(size))


class Chains:
    """Adaptive conditional sampling (Papaioannou, Betz, Zwirglmaier and Straub, 2015).

    The proposal leaves the standard normal law unchanged, so only the level can reject it, in any dimension.
    """

    def __init__(self, rng: Generator) -> None:
        self.level = math.inf
        self.proposed = 0
        self.accepted = 0
        self._rng = rng
        self._scale = 0.8
        self._spread = np.ones(1)

    def enter(self, level: float, survivors: Particles) -> None:
        """From now on chains stay strictly below `level`, in steps shaped like the survivors' scatter."""
        self.level = level
        n = len(survivors)
        self._spread = np.sqrt((n * survivors.u.var(axis=0) + 5) / (n + 5))  # a few points are not trusted

    def step(self, current: Particles) -> Steps[Particles]:
        """One step of every chain, in one round."""
        noise = np.minimum(1.0, self._scale * self._spread)
        u = np.sqrt(1 - noise**2) * current.u + noise * self._rng.standard_normal(current.u.shape)
        answer = yield Ask(u)
        accept = answer.g < self.level
        self._adapt(accept)
        return Particles(
            np.where(accept[:, None], u, current.u),
            np.where(accept, answer.g, current.g),
            np.where(accept[:, None], answer.components, current.components),
            current.family,
        )

    def _adapt(self, accept: Flags) -> None:
        self.proposed += len(accept)
        self.accepted += int(accept.sum())
        gain = len(accept) / (len(accept) + 30)
        scale = self._scale * math.exp(gain * (accept.mean() - _TARGET_ACCEPTANCE))
        self._scale = min(scale, 1 / self._spread.min())

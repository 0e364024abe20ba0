"""Moving particles on sample paths of a surrogate, one path a repetition (Perrin and Defaux, algorithm 1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.kriging.paths import KrigingPath
from pfail_engine.sample import Doubt, FailureSample, WeightedPoints
from pfail_engine.splitting.pooling import Sweeps
from pfail_engine.splitting.renewal import Moves
from pfail_engine.splitting.sweep import Sweep, sweep
from pfail_engine.steps import drive_on
from pfail_engine.surrogate.model import Surrogate

_BURN_IN = 4
_BLOCK = 512  # points whose waves stay in the processor's cache
_KEPT_POINTS = 20_000
_DOUBTFUL_POINTS = 1000


class SurrogatePath:
    """A limit state that the surrogate holds possible. Only its sign is that of g."""

    def __init__(self, surrogate: Surrogate, rng: Generator) -> None:
        self._parts = [
            (part, KrigingPath(part.fitted.kriging, rng, surrogate.inflation * part.fitted.caution))
            for part in surrogate.parts
        ]

    def __call__(self, u: Floats) -> Floats:
        return np.concatenate([self._at(u[start : start + _BLOCK]) for start in range(0, len(u), _BLOCK)])

    def _at(self, u: Floats) -> Floats:
        first, *others = (path(part.fitted.coordinates(u)) for part, path in self._parts)
        for (part, _), values in zip(self._parts[1:], others, strict=True):
            first = np.minimum(first, values) if part.by_min else np.maximum(first, values)
        return first


class _HalfMoves(Moves):
    def to_drop(self, size: int) -> int:
        # On a path it is the number of steps that takes the time.
        return size // 2


def move_particles(path: SurrogatePath, size: int, dim: int, rng: Generator) -> Sweep:
    return drive_on(path, sweep(size, dim, _HalfMoves(_BURN_IN, rng), Goal.unlimited(), rng, widen=False))


@dataclass(frozen=True)
class Repetitions:
    """The groups of `sample` are the repetitions, and its doubt is how their paths differ."""

    sample: FailureSample
    pf: float
    particle_cov: float
    path_pfs: Floats
    """On each path, free of the scatter of its own particles."""

    @property
    def path_cov(self) -> float:
        """The truth is like one more path, so this does not shrink with more repetitions."""
        count = len(self.path_pfs)
        return float(self.path_pfs.std(ddof=1)) * math.sqrt(1 + 1 / count) / self.pf

    @property
    def cov(self) -> float:
        return math.hypot(self.path_cov, self.particle_cov)


def repeat(surrogate: Surrogate, count: int, size: int, dim: int, rng: Generator) -> Repetitions | None:
    """`size` particles on each of `count` paths. None if no path fails."""
    paths = [SurrogatePath(surrogate, rng) for _ in range(count)]
    arrived, kept = [], []
    for index, path in enumerate(paths):
        if (done := move_particles(path, size, dim, rng)).reached_failure:
            done.particles = done.particles[rng.permutation(len(done.particles))[: _KEPT_POINTS // count]]
            arrived.append(done)
            kept.append(np.full(len(done.particles), index))
    if not arrived:
        return None
    sweeps, share = Sweeps(arrived), len(arrived) / count
    pooled = sweeps.points()
    points = WeightedPoints(pooled.u, share * pooled.weight, np.concatenate(kept))
    doubt, pf = _doubt(surrogate, paths, points, rng), share * sweeps.pf
    path_pfs = np.full(count, pf) + (doubt.shift.sum(axis=1) if doubt else 0.0)
    return Repetitions(FailureSample(points, doubt=doubt), pf, sweeps.cov, path_pfs)


def _doubt(
    surrogate: Surrogate, paths: list[SurrogatePath], points: WeightedPoints, rng: Generator
) -> Doubt | None:
    """Every path is judged on the particles of all, so that paths differ by the surrogate's doubt alone.

    Together the particles have the density φ times the share of paths that fail, which each path divides out.
    """
    mean, std = surrogate.predict(points.u)
    doubtful = np.flatnonzero(mean > -4 * std)
    if not len(doubtful):
        return None
    rows, weight = doubtful, points.weight[doubtful]
    if len(rows) > _DOUBTFUL_POINTS:
        rows = rng.choice(doubtful, _DOUBTFUL_POINTS, p=weight / weight.sum())
        weight = np.full(len(rows), weight.sum() / len(rows))
    failing = np.array([path(points.u[rows]) <= 0 for path in paths])
    failing[points.group[rows], np.arange(len(rows))] = True  # on its own path, whatever the rounding
    return Doubt(points.u[rows], weight * (failing / failing.mean(axis=0) - 1))

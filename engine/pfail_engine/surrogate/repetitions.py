"""Moving particles on sample paths of a surrogate, one path a repetition (Perrin and Defaux, algorithm 1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats, Ints
from pfail_engine.goal import Goal
from pfail_engine.kriging.paths import KrigingPath
from pfail_engine.sample import Doubt, FailureSample, WeightedPoints
from pfail_engine.splitting.pooling import Sweeps
from pfail_engine.splitting.renewal import Moves
from pfail_engine.splitting.sweep import Sweep, sweep
from pfail_engine.steps import drive_on
from pfail_engine.surrogate.model import Surrogate

_BURN_IN = 3
_BLOCK = 512  # points whose waves stay in the processor's cache
_KEPT_POINTS = 20_000
_JUDGED_POINTS = 800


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
    doubtful = mean > -4 * std
    if not doubtful.any():
        return None
    strata = [_thinned(points.weight, np.flatnonzero(side), rng) for side in (doubtful, ~doubtful)]
    rows, weight = (np.concatenate(each) for each in zip(*strata, strict=True))
    failing = np.array([path(points.u[rows]) <= 0 for path in paths])
    failing[points.group[rows], np.arange(len(rows))] = True  # on its own path, whatever the rounding
    gain = failing / failing.mean(axis=0)
    # Shifts are read to first order, which would play down a path with a small pf. So a path's change of
    # shape is given at the common pf, and its change of size apart.
    size = (gain @ weight / weight.sum())[:, None]
    shape = np.divide(gain, size, out=np.ones_like(gain), where=size > 0)
    return Doubt(points.u[rows], weight * ((shape - 1) + (size - 1)))


def _thinned(weight: Floats, rows: Ints, rng: Generator) -> tuple[Ints, Floats]:
    """Few enough rows for every path to judge, with the same weight in all."""
    if len(rows) <= _JUDGED_POINTS:
        return rows, weight[rows]
    total = weight[rows].sum()
    drawn = rng.choice(rows, _JUDGED_POINTS, p=weight[rows] / total)
    return drawn, np.full(_JUDGED_POINTS, total / _JUDGED_POINTS)

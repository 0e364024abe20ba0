"""The augmented probability, the mean of π, by sampling or by splitting (Dubourg and Sudret, appendix A).

With one more standard normal ξ, the event mean(u) + std(u) ξ ≤ l has the probability ∫ Φ((l - mean)/std) φ(u) du.
So subset simulation on that sum passes through the appendix's level functions, and ends with points from π φ.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.sample import WeightedPoints
from pfail_engine.splitting.pooling import Sweeps
from pfail_engine.splitting.renewal import WholeChains
from pfail_engine.splitting.sweep import Sweep, sweep
from pfail_engine.steps import drive_on
from pfail_engine.surrogate.mixture import FEW_DIMENSIONS, Mixture
from pfail_engine.surrogate.model import Predict, failure_chance

_SAMPLING_ABOVE = 0.02  # below this, splitting needs fewer predictions
_BLOCK = 20_000
_MOST_BLOCKS = 100
_FEW_SWEEPS = 4
_GUIDES = 3000
_KEPT_POINTS = 20_000


@dataclass(frozen=True)
class Augmented:
    """`points` are distributed as π φ, the instrumental density; their weights sum to `probability`."""

    probability: float
    cov: float
    points: WeightedPoints
    by: Literal["sampling", "splitting"]


def descend(predict: Predict, dim: int, size: int, rng: Generator, margin: float = 0.0) -> Sweep:
    """One sweep towards Φ(margin - mean/std) φ. The particles' last coordinate is ξ."""

    def drawn_value(points: Floats) -> Floats:
        mean, std = predict(points[:, :-1])
        return mean + std * (points[:, -1] - margin)

    return drive_on(
        drawn_value, sweep(size, dim + 1, WholeChains(0.2, rng), Goal.unlimited(), rng, widen=False)
    )


def split_until(
    predict: Predict, dim: int, target_cov: float, rng: Generator, *done: Sweep, most: int = _MOST_BLOCKS
) -> Sweeps:
    sweeps = Sweeps(list(done))
    for attempt in range(most):
        if sweeps.cov <= target_cov if sweeps.arrived else attempt > 1:
            break
        size = _BLOCK if target_cov < 0.1 else _BLOCK // 5
        if (another := descend(predict, dim, size, rng)).reached_failure:
            sweeps.arrived.append(another)
    return sweeps


def augmented_probability(predict: Predict, dim: int, target_cov: float, rng: Generator) -> Augmented | None:
    """None if the surrogate sees no failure at all."""
    pilot = descend(predict, dim, 2000, rng)
    if not pilot.reached_failure:
        return None
    if pilot.probability > _SAMPLING_ABOVE:
        return _by_sampling(predict, dim, target_cov, rng)
    has_recourse = dim <= FEW_DIMENSIONS
    sweeps = split_until(
        predict, dim, target_cov, rng, pilot, most=_FEW_SWEEPS if has_recourse else _MOST_BLOCKS
    )
    points = sweeps.points()
    points = WeightedPoints(points.u[:, :-1], points.weight, points.group)
    if has_recourse and sweeps.cov > target_cov:
        return _by_importance(predict, points, target_cov, rng)
    return Augmented(sweeps.pf, sweeps.cov, _thinned(points, rng), "splitting")


def _by_importance(predict: Predict, guides: WeightedPoints, target_cov: float, rng: Generator) -> Augmented:
    """Splitting is slow where the surrogate falls away from its failures, or where the target is tight."""

    def around(points: WeightedPoints) -> Mixture:
        rows = rng.choice(len(points.u), _GUIDES, p=points.weight / points.weight.sum())
        return Mixture.fitted(points.u[rows], points.group[rows], points.u[:0], rng)

    def draw(mixture: Mixture) -> WeightedPoints:
        u = mixture.draw(_BLOCK, rng)
        return WeightedPoints(u, mixture.weights(u) * failure_chance(*predict(u)) + 1e-300, np.arange(_BLOCK))

    mixture = around(draw(around(guides)))
    blocks: list[WeightedPoints] = []
    cov = math.inf
    while cov > target_cov and len(blocks) < _MOST_BLOCKS:
        blocks.append(draw(mixture))
        weight = np.concatenate([block.weight for block in blocks])
        cov = float(np.std(weight / weight.mean())) / math.sqrt(len(weight))
    rows = rng.choice(len(weight), _KEPT_POINTS, p=weight / weight.sum())
    u = np.concatenate([block.u for block in blocks])[rows]
    points = WeightedPoints(u, np.full(_KEPT_POINTS, weight.mean() / _KEPT_POINTS), rows)
    return Augmented(float(weight.mean()), cov, points, "sampling")


def _by_sampling(predict: Predict, dim: int, target_cov: float, rng: Generator) -> Augmented:
    count, total, squares, cov = 0, 0.0, 0.0, math.inf
    kept: list[Floats] = []
    while cov > target_cov and count < _MOST_BLOCKS * _BLOCK:
        u = rng.standard_normal((_BLOCK, dim))
        chance = failure_chance(*predict(u))
        count, total, squares = count + _BLOCK, total + float(chance.sum()), squares + float(chance @ chance)
        cov = math.sqrt(max(squares / total**2 - 1 / count, 0.0))
        if sum(map(len, kept)) < _KEPT_POINTS:
            kept.append(u[rng.random(_BLOCK) < chance])
    u = np.concatenate(kept)[:_KEPT_POINTS]
    points = WeightedPoints(u, np.full(len(u), total / count / len(u)), np.arange(len(u)))
    return Augmented(total / count, cov, points, "sampling")


def _thinned(points: WeightedPoints, rng: Generator) -> WeightedPoints:
    rows = rng.permutation(len(points.u))[:_KEPT_POINTS]
    weight = points.weight[rows] * (points.weight.sum() / points.weight[rows].sum())
    return WeightedPoints(points.u[rows], weight, points.group[rows])

"""The direct estimator: redraw coordinates of failure points, and ask the formula or the surrogate."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags, Floats
from pfail_engine.findings import Findings
from pfail_engine.limit_state import LimitState
from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.sensitivity.persistence import Persistence
from pfail_engine.sensitivity.shares import resampled_rows
from pfail_engine.sensitivity.weighted_mean import weighted_mean
from pfail_engine.surrogate.model import Surrogate, failure_chance

Judge = Callable[[Floats], tuple[Flags, Floats]]
"""From points to whether each counts as a failure, and the chance that it truly is one."""

_SURROGATE_POINTS = 300_000  # over all the indices
_FORMULA_POINTS = 1_000_000
_FEWEST_DRAWS, _MOST_DRAWS = 2000, 50_000  # for each index
_SPREADING_STEPS = 20
_MOST_DISOWNED = 0.3
"""The share of the failure sample that a surrogate may call safe, and still be consulted."""


def on_formula(findings: Findings, formula: LimitState, kept: Flags, rng: Generator) -> list[Persistence]:
    policy = findings.study.error_policy

    def judge(u: Floats) -> tuple[Flags, Floats]:
        g = formula.evaluate(findings.space.columns(u))[0]
        # Where the formula has no value and the study does not say what that means, it goes into the error.
        chance = np.where(np.isnan(g), {"stop": 0.5, "safe": 0.0}.get(policy, 1.0), g <= 0)
        return chance > 0.5, chance

    points = _evened(findings.sample.points, _draws(_FORMULA_POINTS, kept), rng)
    points = replace(points, u=_spread(points.u, judge, findings.pf, rng))
    return _persistences(*_redraw(points, judge, kept, rng))


def on_surrogate(
    sample: FailureSample, surrogate: Surrogate, kept: Flags, rng: Generator
) -> list[Persistence] | None:
    """None if the surrogate is too vague to stand in for the limit state."""

    def judge(u: Floats) -> tuple[Flags, Floats]:
        mean, std = surrogate.predict(u)
        return mean <= 0, failure_chance(mean, std)

    fails, chance = judge(sample.points.u)
    weight = sample.points.weight
    if weight[~fails].sum() > _MOST_DISOWNED * weight.sum():
        return None
    if not fails.all():
        # The points were drawn in proportion to their chance of failing; keep those that the mean condemns.
        weight = weight * fails / np.maximum(chance, 0.5)
    draws = _draws(_SURROGATE_POINTS, kept)
    value, variance = _redraw(_evened(replace(sample.points, weight=weight), draws, rng), judge, kept, rng)

    def pull(u: Floats) -> Floats:
        # A point that changes sides counts twice: as the start of a redraw, and as its end.
        return np.asarray(2 * _chances_from(u, judge, kept, draws // 4, rng) - value) / float(weight.sum())

    if sample.doubt is not None and sample.doubt.shift.size:
        variance += np.mean((sample.doubt.shift @ pull(sample.doubt.u)) ** 2, axis=0)
    if sample.correction is not None and (wrong := np.flatnonzero(sample.correction.weight)).size:
        pulls = sample.correction.weight[wrong, None] * pull(sample.correction.u[wrong])
        variance += np.maximum(pulls.sum(axis=0) ** 2, np.sum(pulls**2, axis=0))
    return _persistences(value, variance)


def _draws(budget: int, kept: Flags) -> int:
    return min(_MOST_DRAWS, max(_FEWEST_DRAWS, budget // len(kept)))


def _evened(points: WeightedPoints, count: int, rng: Generator) -> WeightedPoints:
    rows = resampled_rows(points.weight, count, rng)
    return WeightedPoints(points.u[rows], np.full(count, 1 / count), points.group[rows])


def _spread(u: Floats, judge: Judge, pf: float, rng: Generator) -> Floats:
    """Crank-Nicolson steps within the failure domain, which turn copies of a few points into many points."""
    step = 1 / math.sqrt(2 - math.log(pf) / 2)
    for _ in range(_SPREADING_STEPS):
        moved = math.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
        u = np.where(judge(moved)[0][:, None], moved, u)
    return u


def _redraw(points: WeightedPoints, judge: Judge, kept: Flags, rng: Generator) -> tuple[Floats, Floats]:
    """The share that still fails for each row of `kept`, and its variance."""
    fresh = rng.standard_normal(points.u.shape)
    verdicts = [judge(np.where(mask, points.u, fresh)) for mask in kept]
    fails = np.column_stack([each for each, _ in verdicts]).astype(float)
    mean = weighted_mean(FailureSample(replace(points, u=fails)), np.asarray)
    error = np.ones(len(kept)) if mean.std_error is None else mean.std_error
    # Redraws may end where the judge is unsure, however well it knows the failure points.
    unsure = np.array([chance.mean() for _, chance in verdicts]) - mean.value
    unseen = 1.5 / len(fresh)
    return mean.value, error**2 + unsure**2 + unseen**2


def _chances_from(u: Floats, judge: Judge, kept: Flags, draws: int, rng: Generator) -> Floats:
    """(n, k): the chance of failing after a redraw from each point, for each row of `kept`."""
    starts = np.repeat(u, max(1, draws // len(u)), axis=0)
    fresh = rng.standard_normal(starts.shape)
    chances = [judge(np.where(mask, starts, fresh))[1].reshape(len(u), -1).mean(axis=1) for mask in kept]
    return np.column_stack(chances)


def _persistences(value: Floats, variance: Floats) -> list[Persistence]:
    return [Persistence(*pair) for pair in zip(value.tolist(), np.sqrt(variance).tolist(), strict=True)]

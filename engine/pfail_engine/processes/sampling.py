"""The outcrossing rate from a method's weighted failure sample, with true calls at other times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from pfail_engine.arrays import Floats
from pfail_engine.design_points.second_order import hazard
from pfail_engine.goal import Goal
from pfail_engine.probability.space import InputSpace
from pfail_engine.processes.excursions import MOST_CALLS_A_POINT, Shares, follow
from pfail_engine.sample import FailureSample, WeightedPoints, effective_size
from pfail_engine.sensitivity.weighted_mean import weighted_mean
from pfail_engine.steps import Steps

_PILOT_POINTS = 40
_MOST_PILOTS = 4
_MISSED_AIM = 0.03
"""The share of outcrossings that may fall between steps. Shorter steps cost more calls."""
_MISSED_DOUBT = 0.25
"""The standard error of the extrapolation that restores them, over its size."""
_FAINTEST_MODE = 2e-3
"""The share of pf below which a mode may be missing from a failure sample of any size."""
_MANY_POINTS = 1000
_STALLED = 0.95
"""If doubling that many points leaves this much of the c.o.v., what is left is not theirs."""
_FEWEST_CROSSINGS = 5
_BLOCK_NUMBERS = 2**20


@dataclass(frozen=True)
class Rate:
    value: float
    cov: float
    step: float
    missed: float
    """The share of `value` that fell between steps."""
    faint: float
    """The part of `cov` that stands for a fast mode of which the method's own sample has no trace."""


class _Queue:
    """The failure points in a random order whose every start is a fair weighted sample (priority sampling)."""

    def __init__(self, sample: FailureSample, rng: Generator) -> None:
        # A negative correction takes away points that are truly safe, and true calls will show those anyway.
        u = np.concatenate([part.u for part in sample.parts])
        weight = np.concatenate([part.weight for part in sample.parts])
        group = np.concatenate([2 * part.group + index for index, part in enumerate(sample.parts)])
        priority = weight / (1 - rng.random(len(weight)))
        order = np.argsort(-priority, kind="stable")[: np.count_nonzero(weight > 0)]
        self.u, self._weight = u[order], weight[order]
        self._priority = np.append(priority[order], 0.0)
        self.group = np.unique(group[order], return_inverse=True)[1]
        self.group_share = np.bincount(self.group, self._weight / self._weight.sum())

    def weights(self, count: int) -> Floats:
        return np.asarray(np.maximum(self._weight[:count], self._priority[count]))


def sampled_rate(
    space: InputSpace,
    sample: FailureSample,
    pf: float,
    pf_cov: float,
    step: float | None,
    goal: Goal,
    rng: Generator,
) -> Steps[Rate | None]:
    """None if too few points could be followed to the start of their failure."""
    queue = _Queue(sample, rng)
    shares = Shares(np.empty(0, dtype=bool), np.empty(0), np.empty(0))
    if step is None:
        step, shares = yield from _choose_step(space, queue, goal, shares)
    quickest = _quickest_share(space, pf, step)
    checked_at, before = _MANY_POINTS / 2, math.inf
    while True:
        rate = _rate(queue, shares, pf, pf_cov, step, quickest)
        size = min(
            _still_needed(rate, len(shares), pf_cov, goal),
            len(queue.u) - len(shares),
            goal.remaining // MOST_CALLS_A_POINT,
            max(_PILOT_POINTS, _BLOCK_NUMBERS // space.dim),
        )
        if rate and len(shares) >= 2 * checked_at:
            if rate.cov > _STALLED * before:
                return rate
            checked_at, before = len(shares), rate.cov
        if not size:
            return rate
        shares += yield from follow(space, queue.u[len(shares) :][:size], step)


def _choose_step(
    space: InputSpace, queue: _Queue, goal: Goal, nothing: Shares
) -> Steps[tuple[float, Shares]]:
    """Start short beside the fastest harmonic, so that no quick response hides, and adjust on a few points."""
    step = 0.5 / max(float(process.bands.omega[-1]) for process in space.processes)
    longest = 0.5 * math.pi / max(process.mean_omega for process in space.processes)
    aim = min(_MISSED_AIM, 1.5 * goal.target_cov)
    for _ in range(_MOST_PILOTS):
        size = min(_PILOT_POINTS, len(queue.u), goal.remaining // (3 * MOST_CALLS_A_POINT))
        if size < 2 * _FEWEST_CROSSINGS:
            break
        shares = yield from follow(space, queue.u[:size], step)
        better = min(longest, step * min(4.0, math.sqrt(aim / _missed_share(shares))))
        if 0.75 < better / step < 1.35:
            return step, shares
        step = better
    return step, nothing


def _missed_share(shares: Shares) -> float:
    """A small pilot seldom holds a one-step spell, so take at least the share for a narrow Gaussian band."""
    if not shares.seen.any():
        return 1e-9
    narrow_band = math.pi / 12 * shares.seen[shares.failed].mean() ** 2
    return float(max(narrow_band, shares.missed.sum() / shares.seen.sum()))


def _quickest_share(space: InputSpace, pf: float, step: float) -> float:
    """Of an outcrossing, for a point of a mode that follows the fastest process (Rice's formula)."""
    omega = max(process.mean_omega for process in space.processes)
    return min(1.0, step * omega * hazard(-float(ndtri(pf))) / math.sqrt(2 * math.pi))


def _rate(
    queue: _Queue, shares: Shares, pf: float, pf_cov: float, step: float, quickest: float
) -> Rate | None:
    weight, group = queue.weights(len(shares)) * shares.failed, queue.group[: len(shares)]
    crossings = np.count_nonzero(shares.seen)
    if crossings < _FEWEST_CROSSINGS:
        return None
    values = shares.seen + shares.missed
    mean = weighted_mean(FailureSample(WeightedPoints(values[:, None], weight, group)), np.asarray)
    if mean.std_error is None:
        return None
    value, weight = mean.value.item(), weight / weight.sum()
    missed = float(weight @ shares.missed) / value
    # Heavy points lie near the limit state, where spells are short: an error in pf is repeated in their mean.
    covariance = max(0.0, float((queue.group_share[group] * weight) @ (values / value - 1)))
    # A few points may well all agree by chance.
    scatter = max(mean.std_error.item() / value, 0.5 / math.sqrt(crossings))
    # A fast mode with too little of pf to show among these points can still hold much of the rate.
    unseen, faint = (quickest / value * share for share in (1 / effective_size(weight), _FAINTEST_MODE))
    variance = pf_cov**2 + scatter**2 + unseen**2 + faint**2 + 2 * covariance + (_MISSED_DOUBT * missed) ** 2
    return Rate(pf * value / step, math.sqrt(variance), step, missed, faint)


def _still_needed(rate: Rate | None, followed: int, pf_cov: float, goal: Goal) -> int:
    """At most a doubling. Where the target is out of reach, stop once more points would add little."""
    if rate is None:
        return max(_PILOT_POINTS, followed)
    fixed = pf_cov**2 + rate.faint**2 + (_MISSED_DOUBT * rate.missed) ** 2
    room = goal.target_cov**2 - fixed if fixed < goal.target_cov**2 else fixed / 4
    growth = (rate.cov**2 - fixed) / room - 1
    return max(_PILOT_POINTS, math.ceil(min(1.0, growth) * followed)) if growth > 0 else 0

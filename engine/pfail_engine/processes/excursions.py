"""How long a failure lasts, found by stepping back and forth in time from a point that fails now.

Each spell of failure starts with one outcrossing. Shared evenly among the spell's steps, that is 1/K each for
a spell of K steps, so by stationarity P(safe a step ago, failed now) = pf · E[1/K | failed now].
"""

from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Flags, Floats, Ints
from pfail_engine.probability.space import InputSpace
from pfail_engine.steps import Ask, Steps

_LONGEST = 12
"""A longer spell shares its outcrossing among only this many first steps, which bounds the cost, not the mean."""
MOST_CALLS_A_POINT = _LONGEST + 2


@dataclass(frozen=True)
class Shares:
    """For each point: whether it fails, its share of an outcrossing, and of those that fall between steps."""

    failed: Flags
    seen: Floats
    missed: Floats

    def __len__(self) -> int:
        return len(self.failed)

    def __add__(self, other: "Shares") -> "Shares":
        return Shares(*(np.concatenate([own, vars(other)[name]]) for name, own in vars(self).items()))


def follow(space: InputSpace, u: Floats, step: float) -> Steps[Shares]:
    failed = (yield Ask(u)).in_failure_domain
    before = yield from _failed_steps(space, u, -step, np.where(failed, _LONGEST, 0))
    started = failed & (before < _LONGEST)
    after = yield from _failed_steps(space, u, step, np.where(started, _LONGEST - 1 - before, 0))
    length = before + 1 + after
    seen = started / length
    after_short_gap = yield from _fails_at(space, u, -step * (before + 2.0), started)
    # Steps twice as long would miss half the spells, and half the gaps, of one step. The loss grows with the
    # step's square, so these steps miss a third of that (Richardson's extrapolation).
    return Shares(failed, seen, seen * np.add(length == 1, after_short_gap, dtype=float) / 6)


def _failed_steps(space: InputSpace, u: Floats, step: float, most: Ints) -> Steps[Ints]:
    """For how many steps in a row each point goes on failing, up to its `most`."""
    count = np.zeros_like(most)
    going = most > 0
    while going.any():
        going = yield from _fails_at(space, u, step * (count + 1.0), going)
        count += going
        going &= count < most
    return count


def _fails_at(space: InputSpace, u: Floats, time: Floats, wanted: Flags) -> Steps[Flags]:
    fails = np.zeros(len(u), dtype=bool)
    if wanted.any():
        fails[wanted] = (yield Ask(space.later(u[wanted], time[wanted]))).in_failure_domain
    return fails

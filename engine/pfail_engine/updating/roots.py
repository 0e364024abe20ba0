"""Where each of many parallel lines enters the failure domain. All the searches advance together."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.steps import Ask, Steps

_MOST_STEPS = 10
_LONGEST_STEP = 2.0
_TRUSTED_STEP = 0.5
_TOLERANCE = 0.02
"""The probability that may stay in doubt on a line, as a share of its own or of a typical line's."""


@dataclass
class Line:
    """The points `foot + t direction` for t beyond `edge`, searched by secants inside a bracket.

    The search gives `start`, before which the line is taken to be safe. It errs towards too early, which
    costs a little variance, rather than too late, which would bias pf.
    """

    foot: Floats
    direction: Floats
    edge: float
    beta: float
    guess: float
    slope: float
    """How fast g is thought to fall with t."""
    typical: float
    """The probability at which this line would add as much as the average line."""
    root: float | None = None
    _runs: list[tuple[float, float]] = field(default_factory=list)
    _lost: int = 0

    def __post_init__(self) -> None:
        self.guess = max(self.guess, self.edge)
        if self._is_negligible(self.edge):
            self.root = self.edge

    def at(self, t: float) -> Floats:
        return self.foot + t * self.direction

    @property
    def start(self) -> float:
        if self.root is not None:
            return max(self.root, self.edge)
        safe, failing = self._bracket()
        if self._runs and failing == math.inf:
            return max(self.edge, min(self.beta, *(t for t, _ in self._runs)))
        return max(safe, self.edge)

    def tell(self, g: float) -> bool:
        """Take the value at `guess`, and say whether to go on."""
        t = self.guess
        if not math.isfinite(g):
            return self._back_off(t)
        self._runs.append((t, g))
        safe, failing = self._bracket()
        if failing <= self.edge or ndtr(failing) < 1e-6:
            self.root = -math.inf
            return False
        if failing == math.inf and self._is_negligible(safe):
            return False
        step, error = self._secant()
        if not safe <= t + step <= failing:
            step, error = (safe + failing) / 2 - t, math.inf
            step = step if math.isfinite(step) else math.copysign(_LONGEST_STEP, step)
        low, high = max(safe, t + step - error), min(failing, t + step + error)
        if ndtr(-low) - ndtr(-high) <= 2 * _TOLERANCE * max(self.typical, ndtr(-high)):
            self.root = low
            return False
        self.guess = max(self.edge, t + min(max(step, -_LONGEST_STEP), _LONGEST_STEP))
        return True

    def _secant(self) -> tuple[float, float]:
        """The step to the root, and its error, judged by how much the slope has just changed."""
        t, g = self._runs[-1]
        change = 2.0
        if len(self._runs) > 1:
            before, g_before = self._runs[-2]
            slope = (g_before - g) / (t - before) if t != before else 0.0
            if slope <= 0:
                return (1.0 if g > 0 else -1.0), math.inf
            # Two long secants may agree by chance.
            change = max(slope / self.slope - 1, self.slope / slope - 1, abs(t - before) / 2)
            self.slope = slope
        step = g / self.slope
        # However well the slopes agree, a step is never taken for exact.
        return step, abs(step) * (change + 0.02) if abs(step) < _TRUSTED_STEP else math.inf

    def _back_off(self, t: float) -> bool:
        """After a run with no value: halfway back to the last one that had one, or else towards safety."""
        self._lost += 1
        self.guess = max(self.edge, (t + self._runs[-1][0]) / 2 if self._runs else t - 0.5 * self._lost)
        return self._lost < 3

    def _bracket(self) -> tuple[float, float]:
        """The first failure seen, and the last safe point before it."""
        failing = min((t for t, g in self._runs if g <= 0), default=math.inf)
        return max((t for t, _ in self._runs if t < failing), default=-math.inf), failing

    def _is_negligible(self, t: float) -> bool:
        return bool(ndtr(-t) < 1e-3 * self.typical)


def search_lines(lines: list[Line], goal: Goal) -> Steps[None]:
    """Leaves one call for each line. A search that is cut short only starts its line earlier."""
    active = [line for line in lines if line.root is None]
    for _ in range(_MOST_STEPS):
        active = active[: max(0, goal.remaining - len(lines))]
        if not active:
            return
        answer = yield Ask(np.array([line.at(line.guess) for line in active]), trial=True)
        active = [line for line, g in zip(active, answer.g, strict=True) if line.tell(float(g))]

"""Finite differences in standard space, in steps sized to the noise of g."""

from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import trial
from pfail_engine.steps import Ask, Steps

SMOOTH_STEP = 1e-3
_QUIET = 1e-7
# Uneven, so that the rounding errors of a linear function do not line up.
_LINE = np.sqrt([0.0, 2.0, 7.0, 19.0, 31.0, 53.0]) / np.sqrt(53.0)
_SPANS = (0.01, 0.3)


@dataclass(frozen=True)
class Differences:
    """`noise` is the scatter of g over its slope: how far rounding blurs the surface in standard space."""

    noise: float = 0.0

    @property
    def central(self) -> bool:
        return self.noise > _QUIET

    @property
    def step(self) -> float:
        """The root balances the noise against the error of truncation."""
        return min(1.0, 2 * float(np.cbrt(self.noise))) if self.central else SMOOTH_STEP

    @property
    def second_step(self) -> float:
        return float(np.clip(5 * self.noise**0.25, 0.05, 1.0))

    def gradient(self, u: Floats, g: float) -> Steps[Floats]:
        """NaN along an axis where the runs on both sides fail."""
        return (yield from self.jacobian(u, np.array([g]))).ravel()

    def jacobian(self, u: Floats, values: Floats) -> Steps[Floats]:
        """(k, dim), of g if there is one value and of its components if there are several."""
        shifts = self.step * np.eye(len(u))
        if self.central:
            ahead, behind = np.split((yield from _changes(u + np.vstack([shifts, -shifts]), values)), 2)
        else:
            ahead = yield from _changes(u + shifts, values)
            behind = np.full(ahead.shape, np.nan)
            if (failed := np.isnan(ahead).any(axis=1)).any():
                behind[failed] = yield from _changes(u - shifts[failed], values)
        change = np.where(np.isnan(ahead), -behind, np.where(np.isnan(behind), ahead, (ahead - behind) / 2))
        return change.T / self.step


def _changes(points: Floats, values: Floats) -> Steps[Floats]:
    answer = yield Ask(points, trial=True)
    table = answer.components if len(values) > 1 else answer.g[:, None]
    return np.where(np.isfinite(table), table, np.nan) - values


def scatter(u: Floats, g: float) -> Steps[float]:
    """The noise of g: what a parabola leaves unexplained along a line too short for g to bend otherwise."""
    direction = np.sqrt(np.arange(2.0, len(u) + 2))
    direction /= np.linalg.norm(direction)
    for span in _SPANS:
        changes = np.append(0.0, (yield from trial(u + span * np.outer(_LINE[1:], direction))) - g)
        if np.isnan(changes).any():
            break
        # If nothing changes, the last printed digit may be worth more than the whole line.
        if changes.any():
            residuals = changes - np.polyval(np.polyfit(_LINE, changes, 2), _LINE)
            return float(np.sqrt(residuals @ residuals / (len(_LINE) - 3)))
    return 0.0


def calibrate(u: Floats, g: float, least: Differences) -> Steps[tuple[Differences, Floats]]:
    """Differences that suit g at u, no finer than `least`, and the gradient by them."""
    noise = yield from scatter(u, g)
    gradient = yield from least.gradient(u, g)
    # Where g is flat, its slope further out is guessed from a surface eight units away.
    slope = max(float(np.linalg.norm(np.nan_to_num(gradient))), abs(g) / 8, noise, np.finfo(float).tiny)
    suited = Differences(max(least.noise, noise / slope))
    if suited.step > least.step:
        gradient = yield from suited.gradient(u, g)
    return suited, gradient

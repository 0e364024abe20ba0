"""One local search for a design point: iHLRF, with a quasi-Newton memory of how the surface bends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import bisected, trial
from pfail_engine.design_points.corners import LONGEST_STEP, corner
from pfail_engine.design_points.differences import Differences, calibrate
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.steps import Steps

FARTHEST = 37.0
"""Beyond this distance a probability underflows."""
_ITERATIONS = 40
_FREE_ITERATIONS = 12
_HALVINGS = 7


@dataclass(frozen=True)
class Iterate:
    u: Floats
    g: float
    gradient: Floats

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    def is_within(self, across: float, along: float) -> bool:
        """Whether u is that near to the surface, and to the normal that passes through the origin."""
        normal = self.gradient / self.slope
        aside = np.linalg.norm(self.u - (normal @ self.u) * normal)
        return bool(abs(self.g) <= across * self.slope and aside <= along)


def descend(
    start: Floats,
    differences: Differences,
    side: float,
    known: Sequence[DesignPoint] = (),
    first: Iterate | None = None,
) -> Steps[list[DesignPoint]]:
    """The stationary point that `start` leads to, or nothing if there is none or it is `known`.

    `side` is the sign of g at the origin, and `first` saves evaluating the start again.
    """
    found = yield from _descend(start, differences, side, known, first)
    if found and _faces_away(found[0], side):
        near_shore = yield from bisected(found[0].u, lambda g: side * g <= 0)
        found = yield from _descend(near_shore, differences, side, known, None)
    return [point for point in found if not _faces_away(point, side)]


def _faces_away(point: DesignPoint, side: float) -> bool:
    """The far shore of a bounded region is stationary too, but its plane puts the origin on the wrong side."""
    return side * point.beta < -point.step


def _descend(
    start: Floats, differences: Differences, side: float, known: Sequence[DesignPoint], first: Iterate | None
) -> Steps[list[DesignPoint]]:
    if first is None:
        g = float((yield from trial(start[None]))[0])
        if np.isnan(g):
            return []
        first = Iterate(start, g, (yield from differences.gradient(start, g)))
    here, inverse = first, np.eye(len(start))
    recalibrated, penalty = False, 0.0
    for iteration in range(_ITERATIONS):
        if not here.slope > 1e-12 * abs(here.g):
            return []
        noise = differences.noise
        if here.is_within(1e-4 + 3 * noise, 3e-3 + 3 * np.linalg.norm(here.u) * noise / differences.step):
            return [DesignPoint.of_tangent(here.u, here.g, here.gradient, differences)]
        direction, multiplier = _direction(here, inverse)
        # A penalty that may fall gives quick steps, but lets the search go round in a circle.
        least = penalty if iteration > _FREE_ITERATIONS else 0.0
        penalty = max(least, 2 * abs(multiplier), 2 * float(np.linalg.norm(here.u)) / here.slope)
        if moved := (yield from _line_search(here, direction, penalty)):
            u, g = moved
            if np.linalg.norm(u) > FARTHEST or any(point.is_near(u) for point in known):
                return []
            there = Iterate(u, g, (yield from differences.gradient(u, g)))
            here, inverse = there, _remember(inverse, here, there)
        elif recalibrated or here.is_within(2e-3 + 3 * noise, 0.05):
            break
        else:
            # The output may be rounded more coarsely here than where the steps were sized.
            differences, gradient = yield from calibrate(here.u, here.g, differences)
            here, inverse, recalibrated = replace(here, gradient=gradient), np.eye(len(start)), True
    return (yield from _settle(here, differences, side))


def _settle(here: Iterate, differences: Differences, side: float) -> Steps[list[DesignPoint]]:
    """No step helps any more: the search is at the limit of its precision, at a kink, or nowhere."""
    if not here.slope > abs(here.g):
        return []
    if here.is_within(2e-3 + 3 * differences.noise, 0.05 + differences.step):
        return [DesignPoint.of_tangent(here.u, here.g, here.gradient, differences)]
    return (yield from corner(here.u, here.g, here.gradient, side, differences))


def _direction(here: Iterate, inverse: Floats) -> tuple[Floats, float]:
    """The step, and its Lagrange multiplier. With `inverse` the identity, this is the HLRF step."""
    bent = inverse @ here.gradient
    multiplier = float((here.g - bent @ here.u) / (bent @ here.gradient))
    return -inverse @ here.u - multiplier * bent, multiplier


def _line_search(here: Iterate, direction: Floats, penalty: float) -> Steps[tuple[Floats, float] | None]:
    """Armijo's rule on the merit |u|²/2 + c|g|. A failed run has a merit of NaN, and so is backed off from."""
    merit = here.u @ here.u / 2 + penalty * abs(here.g)
    rate = here.u @ direction - penalty * abs(here.g)
    length = float(np.linalg.norm(direction))
    share = LONGEST_STEP / max(length, LONGEST_STEP)

    def is_better(u: Floats, g: float) -> bool:
        return bool(u @ u / 2 + penalty * abs(g) < merit + 1e-4 * share * rate)

    for _ in range(_HALVINGS):
        u = here.u + share * direction
        g = float((yield from trial(u[None]))[0])
        if is_better(u, g):
            return u, g
        # A good step along a curved surface leaves it. Return to the surface before judging the step.
        back = u - g * here.gradient / here.slope**2
        if abs(here.g) < abs(g) < share * length * here.slope / 2 and is_better(back, 0.0):
            g = float((yield from trial(back[None]))[0])
            if is_better(back, g):
                return back, g
        share /= 2
    return None


def _remember(inverse: Floats, here: Iterate, there: Iterate) -> Floats:
    """The BFGS update of the inverse Hessian of the Lagrangian, from steps short enough to be local."""
    step = there.u - here.u
    if not there.slope > 0 or np.linalg.norm(step) > 1 or abs(there.g) > there.slope / 2:
        return np.eye(len(step))
    change = step - (there.gradient @ there.u) / there.slope**2 * (there.gradient - here.gradient)
    # Near a saddle the Hessian is not positive. Taking it as slightly so makes the search leave quickly.
    change += max(0.0, 0.1 - float(change @ step / (step @ step))) * step
    scaled, bent = step / (change @ step), inverse @ change
    crossed = np.outer(scaled, bent)
    return np.asarray(
        inverse - crossed - crossed.T + (change @ bent + change @ step) * np.outer(scaled, scaled)
    )

"""Design points where several surfaces meet: in a parallel system, or on a kink of a black box."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import nnls

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import trial
from pfail_engine.design_points.differences import Differences
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.steps import Ask, Steps

LONGEST_STEP = 8.0
_ITERATIONS = 40


@dataclass(frozen=True)
class Planes:
    """The half-spaces alphas (k, dim) @ u ≥ betas (k,)."""

    alphas: Floats
    betas: Floats

    @classmethod
    def through(cls, points: list[DesignPoint]) -> Self:
        return cls(np.array([point.alpha for point in points]), np.array([point.beta for point in points]))

    def multipliers(self) -> Floats | None:
        """`multipliers @ alphas` is the nearest point of the intersection, unless that is empty.

        This is Lawson and Hanson's reduction of least distance to non-negative least squares.
        """
        matrix = np.vstack([self.alphas.T, self.betas])
        weights, residual = nnls(matrix, np.eye(len(matrix))[-1])
        return np.asarray(weights / residual**2) if residual > 1e-5 else None


def corner(
    u: Floats, g: float, gradient: Floats, side: float, differences: Differences
) -> Steps[list[DesignPoint]]:
    """Cutting planes: keep every linearisation, and go to the nearest point that is beyond them all."""
    tangents = []
    for _ in range(_ITERATIONS // 2):
        if not (slope := float(np.linalg.norm(gradient))) > 0:
            break
        tangents.append(DesignPoint.of_tangent(u, side * g, side * gradient, differences))
        planes = Planes.through(tangents)
        if (multipliers := planes.multipliers()) is None or not multipliers.any():
            break
        u = multipliers @ planes.alphas
        g = float((yield from trial(u[None]))[0])
        if np.isnan(g):
            break
        if abs(g) <= differences.step * slope:
            return [DesignPoint.at_corner(u, side, slope, differences)]
        gradient = yield from differences.gradient(u, g)
    return []


def joint_design_point(
    u: Floats, values: Floats, differences: Differences
) -> Steps[list[tuple[DesignPoint, Planes]]]:
    """The nearest point at which all components fail, and their planes there. `values` are theirs at u."""
    for _ in range(_ITERATIONS):
        jacobian = yield from differences.jacobian(u, values)
        slopes = np.linalg.norm(jacobian, axis=1)
        modes = np.flatnonzero(slopes > 0)
        if not modes.size or not np.all(values[~(slopes > 0)] <= 0):
            break
        tangents = [DesignPoint.of_tangent(u, values[mode], jacobian[mode], differences) for mode in modes]
        planes = Planes.through(tangents)
        if (multipliers := planes.multipliers()) is None or not multipliers.any():
            break
        target = multipliers @ planes.alphas
        distance = float(np.linalg.norm(target - u))
        moved = None
        if distance > 1e-3:
            penalties = np.zeros(len(values))
            penalties[modes] = 2 * multipliers.max() / slopes[modes]
            moved = yield from _approach(u, values, target, penalties)
        if moved:
            u, values = moved
        elif distance > 0.02 + differences.step:
            break
        elif np.count_nonzero(multipliers) == 1:
            return [(tangents[int(multipliers.argmax())], planes)]
        else:
            slope = float(slopes[modes[multipliers > 0]].min())
            return [(DesignPoint.at_corner(target, 1.0, slope, differences), planes)]
    return []


def _approach(
    u: Floats, values: Floats, target: Floats, penalties: Floats
) -> Steps[tuple[Floats, Floats] | None]:
    """Halve the step until the distance, plus a penalty on each component that is still safe, falls."""
    merit = u @ u / 2 + penalties @ np.maximum(values, 0)
    share = min(1.0, LONGEST_STEP / float(np.linalg.norm(target - u)))
    for halving in range(8):
        point = u + share / 2**halving * (target - u)
        there = (yield Ask(point[None], trial=True)).components[0]
        if np.isfinite(there).all() and point @ point / 2 + penalties @ np.maximum(there, 0) < merit:
            return point, there
    return None

"""How the surface bends at a design point: in full, or sketched in many dimensions."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.linalg import null_space

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import on_mode, trial, within_budget
from pfail_engine.design_points.point import Curvatures, DesignPoint
from pfail_engine.goal import Goal
from pfail_engine.steps import Steps

_FULL_UP_TO = 10
_SKETCH_SIZE = 5


def curvatures(point: DesignPoint, goal: Goal) -> Steps[Curvatures | None]:
    """All dim - 1 of them, for dim(dim - 1) + 1 calls unless the search has paid already.

    None if the budget does not allow it, if a run fails, or if the point is on a kink.
    """
    found = point.checked
    if not (point.kinked or (found and found.complete)):
        dim = len(point.u)
        if dim * (dim - 1) >= goal.remaining:
            return None
        found = yield from within_budget(on_mode(point.mode, _in_full(point)), goal)
    return None if point.kinked or found is None or found.kinked else found


def misfit(point: DesignPoint, found: Curvatures, goal: Goal) -> Steps[float]:
    """How far the surface lies beyond the paraboloid, summed over the axes at the width of the failures.

    It is zero if the budget does not allow the 2(dim - 1) calls. A failed run adds nothing.
    """
    if not 0 < 2 * len(found.values) <= goal.remaining:
        return 0.0
    widths = np.maximum(1 + point.beta * found.values, 0.5) ** -0.5
    middle = point.u + np.outer(found.values * widths**2 / 2, point.alpha)
    aside = (found.axes * widths).T
    g = yield from on_mode(point.mode, trial(np.vstack([middle + aside, middle - aside])))
    return float(np.nansum(g) / 2 / np.linalg.norm(point.gradient))


def survey(point: DesignPoint, rng: Generator) -> Steps[Curvatures | None]:
    """Enough to tell a minimum from a saddle, at a cost that grows linearly in many dimensions."""
    return _in_full(point) if len(point.u) <= _FULL_UP_TO else _sketch(point, rng)


def _in_full(point: DesignPoint) -> Steps[Curvatures | None]:
    tangents = null_space(point.alpha[None]).T
    size = len(tangents)
    if not size:
        return Curvatures(np.empty(0), tangents.T, np.empty(0))
    first, second = np.triu_indices(size, 1)
    directions = np.vstack([tangents, tangents[first] + tangents[second]])
    bends = yield from _bends(point, directions, point.differences.second_step)
    if np.isnan(bends).any():
        return None
    hessian = np.diag(bends[:size])
    hessian[first, second] = hessian[second, first] = (bends[size:] - bends[first] - bends[second]) / 2
    values, vectors = np.linalg.eigh(hessian)
    return (yield from _tested_for_kink(point, Curvatures(values, tangents.T @ vectors, np.ones(size))))


def _sketch(point: DesignPoint, rng: Generator) -> Steps[Curvatures | None]:
    """Lanczos's method. It finds the extreme curvatures first, and its weights give sums over all of them."""
    dim, step = len(point.u), 2 * point.differences.second_step
    basis, products = point.alpha[None], []
    candidate = rng.choice([-1.0, 1.0], dim) + 0.1 * rng.standard_normal(dim)
    for _ in range(_SKETCH_SIZE):
        candidate = candidate - basis.T @ (basis @ candidate)
        if (length := np.linalg.norm(candidate)) < 1e-3:
            break
        basis = np.vstack([basis, candidate / length])
        u = point.u + step * basis[-1]
        gradient = yield from point.differences.gradient(u, float((yield from trial(u[None]))[0]))
        candidate = (gradient - point.gradient) / (step * np.linalg.norm(point.gradient))
        if np.isnan(candidate).any():
            return None
        products.append(candidate)
    hessian = basis[1:] @ np.transpose(products)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    # A sharp bend in one direction counts once, however little of it the random start happened to hold.
    sketch = Curvatures(values, basis[1:].T @ vectors, np.maximum((dim - 1) * vectors[0] ** 2, 1.0))
    return (yield from _tested_for_kink(point, sketch))


def _bends(point: DesignPoint, directions: Floats, step: float) -> Steps[Floats]:
    """The second derivative of g along each direction, over the slope."""
    g = yield from trial(np.vstack([point.u, point.u + step * directions, point.u - step * directions]))
    ahead, behind = np.split(g[1:] - g[0], 2)
    return np.asarray((ahead + behind) / (step**2 * np.linalg.norm(point.gradient)))


def _tested_for_kink(point: DesignPoint, found: Curvatures) -> Steps[Curvatures]:
    """Across a kink a second difference falls as its step grows, and on a smooth surface it does not."""
    sharpest = int(np.abs(found.values).argmax())
    if abs(found.values[sharpest]) < 0.5:
        return found
    axis = found.axes[:, sharpest]
    short, long = yield from _bends(point, np.array([axis, 3 * axis]), point.differences.second_step)
    return replace(found, kinked=bool(abs(long) / 9 < 0.6 * abs(short)))

"""Runs that would expose a failure mode of which the surrogate has no inkling."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from pfail_engine.arrays import Floats
from pfail_engine.design_points.starts import spread_out
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.surrogate.design import AXIAL_RADIUS, Design
from pfail_engine.surrogate.forms import Fitted
from pfail_engine.surrogate.model import Surrogate

DIAGONALS_UP_TO = 3
_AXES_UP_TO = 12
_HIDDEN_SHARE = 0.1
_DEEP_FALL = 0.25  # of the margin at the origin
_SURE = 0.02  # of the fall
_NEAR_ENOUGH = 0.15
_MOST_CRASH_RAYS = 4
_WITNESS = 0.75  # how near along the axis a run must be, to bear a prediction out


def reach_that_matters(pf: float) -> float:
    """A flat mode that holds a tenth of pf lies within this distance of the origin."""
    return -float(ndtri(_HIDDEN_SHARE * min(pf, 1.0)))


def lookouts(surrogate: Surrogate, design: Design, distance: float) -> Floats:
    """All that is still to be run before no mode within `distance` is likely to be hiding."""
    found = [look(surrogate, design, distance) for look in (_sentinels, _soundings)]
    return np.vstack([*found, *_towards_crashes(design, distance)])


def _towards_crashes(design: Design, distance: float) -> Iterator[Floats]:
    """The next step of a bisection, from the origin to each of the first few failed runs that count as failures.

    Such a run has no value to show how far its region reaches in.
    """
    crashed = design.told.g == -np.inf
    for far in spread_out(design.u[crashed & design.u.any(axis=1)], [], _MOST_CRASH_RAYS):
        direction = far / np.linalg.norm(far)
        along = design.u @ direction
        on_ray = np.isclose(along, np.linalg.norm(design.u, axis=1), rtol=1e-9)
        outer = along[on_ray & crashed].min()
        inner = along[on_ray & (along < outer)].max(initial=0.0)
        if inner < distance and outer - inner > 2 * _NEAR_ENOUGH:
            yield (inner + outer) / 2 * direction


def _sentinels(surrogate: Surrogate, design: Design, distance: float) -> Floats:
    """Each axis, and in few dimensions each diagonal, needs a run beyond `distance` unless it should fail there."""
    dim = design.u.shape[1]
    if dim > _AXES_UP_TO:
        return np.zeros((0, dim))
    directions = _axes(dim)
    if dim <= DIAGONALS_UP_TO:
        corners = np.array(list(itertools.product([-1.0, 1.0], repeat=dim))) / np.sqrt(dim)
        directions = np.unique(np.vstack([directions, corners]), axis=0)
    points = 1.1 * distance * directions
    reach = design.u @ directions.T
    # A failure far to the side says nothing of this direction, unless it is the probe itself.
    counts = ~design.answer.in_failure_domain[:, None] | (
        reach > 0.99 * np.linalg.norm(design.u, axis=1)[:, None]
    )
    cleared = ((reach >= distance) & counts).any(axis=0)
    return np.asarray(points[~cleared & (surrogate.predict(points)[0] > 0)])


def _soundings(surrogate: Surrogate, design: Design, distance: float) -> Floats:
    """Where g falls along an axis, the point at which it is thought to be half-way down.

    A far run shows the fall, but not whether it is gradual or a step, as with a rare defect. On a step the
    half-way point misses its prediction by the most, and the next one lies nearer to the edge.
    """
    found = [design.u[:0]]
    found += [_half_way(part.fitted, design, distance) for part in surrogate.parts if part.models_values]
    points = np.unique(np.vstack(found), axis=0)
    return np.asarray(points[squared_distances(points, design.u).min(axis=1) > _NEAR_ENOUGH**2])


def _half_way(fitted: Fitted, design: Design, distance: float) -> Floats:
    """On the axes with the deepest falls, where the model is not sure of the value, or no run bears it out."""
    dim = design.u.shape[1]
    axes = _axes(dim)
    top, *ends = np.maximum(fitted.predict(np.vstack([np.zeros(dim), AXIAL_RADIUS * axes]))[0], 0.0)
    falls = top - np.array(ends)
    points = [axes[:0]]
    for row in np.argsort(-falls, kind="stable")[: min(_AXES_UP_TO, np.sum(falls > _DEEP_FALL * top))]:
        line = np.outer(np.linspace(0, distance, 100), axes[row])
        mean, std = fitted.predict(line)
        at = np.argmax(np.append(mean[:-1] < top - falls[row] / 2, True))
        is_sure = std[at] <= _SURE * falls[row] + 1.5 * fitted.caution * fitted.noise
        if not is_sure or np.abs((design.u - line[at]) @ axes[row]).min() > _WITNESS:
            points.append(line[at])
    return np.vstack(points)


def _axes(dim: int) -> Floats:
    return np.vstack([np.eye(dim), -np.eye(dim)])

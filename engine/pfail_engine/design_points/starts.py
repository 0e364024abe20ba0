"""Where else to start a search: single runs on a sphere, and those among them that promise something new."""

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.design_points.point import DesignPoint

_RANDOM_DIRECTIONS = 16
_MIRRORED = 4
_JUST_BEYOND = 0.1
_APART = np.cos(np.radians(40))


def directions(dim: int, rng: Generator, point: DesignPoint | None = None) -> Floats:
    """Unit vectors: mirror images of a known point, both ways along each axis, and some at random."""
    if dim == 1:
        return np.array([[1.0], [-1.0]])
    if dim == 2:
        angles = 2 * np.pi * (np.arange(_RANDOM_DIRECTIONS) + rng.random()) / _RANDOM_DIRECTIONS
        scattered = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        half = rng.standard_normal((_RANDOM_DIRECTIONS // 2, dim))
        scattered = np.vstack([half, -half]) / np.tile(np.linalg.norm(half, axis=1), 2)[:, None]
    mirrors = _mirror_images(point) if point else np.empty((0, dim))
    return np.vstack([mirrors, np.eye(dim), -np.eye(dim), scattered])


def twins(points: list[DesignPoint], known: list[DesignPoint]) -> list[Floats]:
    """Just beyond the points' mirror images. A symmetric region that is bounded shows only there."""
    images = [u for point in points for u in (abs(point.beta) + _JUST_BEYOND) * _mirror_images(point)]
    return [u for u in images if not any(point.is_near(u) for point in known)]


def _mirror_images(point: DesignPoint) -> Floats:
    """Of its direction: through the origin, and with each of its largest coordinates turned."""
    outwards = np.copysign(1.0, point.beta) * point.alpha
    largest = np.argsort(-np.abs(outwards))[:_MIRRORED]
    return np.vstack([-outwards, outwards * (1 - 2 * np.eye(len(outwards))[largest])])


def unexplained(probes: Floats, ratios: Floats, points: list[DesignPoint]) -> Floats:
    """The probes that put the surface nearer than the known points do, the nearest first.

    `ratios` are g at the probes over g at the origin.
    """
    # The surface's distance along each ray is the probe's over these: by its value, and by the known planes.
    seen = 1 - ratios
    expected = np.max([probes @ point.u / max(point.beta**2, 1e-12) for point in points], axis=0)
    promising = np.where(ratios <= 0, expected < 1, (seen > 0.7) & (seen > 1.5 * expected))
    return np.asarray(probes[promising][np.argsort(ratios[promising], kind="stable")])


def spread_out(candidates: Floats, tried: list[Floats], most: int) -> list[Floats]:
    """The first candidates that point away from one another and from those already tried."""
    chosen: list[Floats] = []
    for u in candidates:
        others = [*tried, *chosen]
        if len(chosen) < most and all(
            u @ v <= _APART * np.linalg.norm(u) * np.linalg.norm(v) for v in others
        ):
            chosen.append(u)
    return chosen

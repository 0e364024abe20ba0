"""Where runs fail and count as failures, there is a failure region that no design point describes."""

import math

import numpy as np
from scipy.special import log_ndtr

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import bisected, together
from pfail_engine.design_points.doubts import USE_SAMPLING
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.starts import spread_out
from pfail_engine.goal import Goal
from pfail_engine.steps import Steps
from pfail_schemas.result import Notice

_MOST_RAYS = 4
_LOG_SHARE = np.log(0.02)


def crash_doubts(crashes: list[Floats], points: list[DesignPoint], goal: Goal) -> Steps[list[Notice]]:
    """Does the region of the `crashes` reach in front of the points' planes, and near enough to matter?"""
    rays = spread_out(np.array(sorted(crashes, key=lambda u: u @ u)), [], _MOST_RAYS)
    edges = yield from together([bisected(far, math.isnan) for far in rays], goal)
    least = log_ndtr(-points[0].beta) + _LOG_SHARE

    def matters(u: Floats) -> bool:
        in_front = all(point.alpha @ u < point.beta for point in points)
        return bool(in_front and log_ndtr(-np.linalg.norm(u)) > least)

    if not any(edge is None or matters(edge) for edge in edges):
        return []
    message = (
        "Runs fail on the safe side of the design points. They count as failures, but this method does not "
        f"look for them, so pf may be far too low. {USE_SAMPLING}"
    )
    return [Notice(code="failed_region", message=message)]

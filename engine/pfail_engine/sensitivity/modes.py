"""Each failure mode's share of pf, in a series system."""

import math
from collections.abc import Sequence

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.sample import FailureSample, WeightedPoints, effective_size
from pfail_engine.sensitivity.weighted_mean import weighted_mean
from pfail_schemas.base import Z95, Interval
from pfail_schemas.result import ModeShare


def mode_shares(labels: Sequence[str], modes: WeightedPoints, pf: float) -> list[ModeShare] | None:
    """`modes.u` holds each failure point's components. Failed runs belong to no mode, and are left out."""
    rows = np.flatnonzero((modes.weight > 0) & np.isfinite(modes.u).any(axis=1) & (modes.u <= 0).any(axis=1))
    if not len(rows) or modes.u.shape[1] != len(labels):
        return None
    points = WeightedPoints(modes.u[rows], modes.weight[rows], modes.group[rows])
    mean = weighted_mean(FailureSample(points), _split_and_whole)
    count = len(labels)
    groups = effective_size(np.bincount(points.group, points.weight))
    errors = np.ones(count) if mean.std_error is None else mean.std_error[:count]
    return [
        ModeShare(mode=label, share=share, share_ci95=_interval(share, error, groups), pf=pf * whole)
        for label, share, error, whole in zip(
            labels, mean.value[:count], errors, mean.value[count:], strict=True
        )
    ]


def _split_and_whole(components: Floats) -> Floats:
    """A point at which several modes fail is split evenly between them, so that the shares sum to one."""
    failing = components <= 0
    return np.column_stack([failing / failing.sum(axis=1, keepdims=True), failing])


def _interval(share: float, error: float, groups: float) -> Interval:
    """A mode that no point showed may still hold the share that so many independent groups could miss."""
    reach = math.hypot(Z95 * error, 3 / groups)
    return max(0.0, share - reach), min(1.0, share + reach)

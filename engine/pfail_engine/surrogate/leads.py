"""Following up a run whose value is oddly low: it may be the only sign of a mode that governs nowhere else."""

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.model import Surrogate

_ODD = 4.5  # times the usual miss
_WIDE_MARGIN = 0.25  # of the typical size of g
_STEP = 0.25  # long enough to outlast rounding, short enough to stay within one mode
_MOST_LEADS = 2
_BEYOND = 0.3


class Leads:
    """Linearise g at the oddest run, then run the point where that plane would most likely fail."""

    def __init__(self) -> None:
        self._followed: list[Floats] = []
        self._stencil: Floats | None = None

    def next_points(self, surrogate: Surrogate, design: Design, reach: float) -> Floats:
        """A mode farther than `reach` from the origin does not matter."""
        if self._stencil is not None:
            stencil, self._stencil = self._stencil, None
            return _beyond_design_point(stencil, design, reach)
        for row in _odd_rows(surrogate, design) if len(self._followed) < _MOST_LEADS else []:
            odd = design.u[row]
            if all(np.linalg.norm(odd - followed) > 1 for followed in self._followed):
                self._followed.append(odd)
                self._stencil = np.vstack([odd, odd - _STEP * np.diag(np.where(odd > 0, 1.0, -1.0))])
                return self._stencil[1:]
        return design.u[:0]


def _beyond_design_point(stencil: Floats, design: Design, reach: float) -> Floats:
    rows = squared_distances(stencil, design.u).argmin(axis=1)
    g = design.answer.g[rows]
    if not np.isfinite(g).all() or not np.allclose(design.u[rows], stencil):
        return design.u[:0]
    slope = (g[1:] - g[0]) / np.diag(stencil[1:] - stencil[0])
    if not (steepness := float(np.linalg.norm(slope))):
        return design.u[:0]
    beta = (g[0] - slope @ stencil[0]) / steepness
    return np.array([-(beta + _BEYOND) * slope / steepness]) if 0 < beta < reach else design.u[:0]


def _odd_rows(surrogate: Surrogate, design: Design) -> list[int]:
    """Runs that lie far below what all the others predict, the oddest first."""
    known = np.flatnonzero(design.answer.has_value)
    oddness = np.zeros(len(known))
    for part in surrogate.parts:
        if part.models_values:
            model = part.fitted.kriging
            mean, std = model.leave_one_out()
            z = (mean - model.y) / std
            # Against the median miss, because an outlier inflates the model's own variance.
            usual = 1.48 * np.median(np.abs(z)) + 1e-9
            matters = (mean - model.y > 0.25 * mean) & (mean > 0) & (z > 2)
            # A failure where the others expect a wide margin is a lead, however unsure they are.
            unforeseen = (model.y <= 0) & (mean > _WIDE_MARGIN)
            oddness = np.maximum(oddness, matters * (z / usual + _ODD * unforeseen))
    return [int(known[row]) for row in np.argsort(-oddness) if oddness[row] > _ODD]

"""Kriging of asinh(g / c): it keeps the sign of g, and tames a g that spans orders of magnitude."""

from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats


@dataclass(frozen=True)
class Warp:
    """With `bend` 0 this only divides by `scale`; the larger `bend`, the sooner it turns logarithmic."""

    scale: float
    bend: float

    def __call__(self, g: Floats) -> Floats:
        return np.arcsinh(self.bend * g / self.scale) / self.bend if self.bend else g / self.scale

    def log_slope(self, g: Floats) -> Floats:
        """The Jacobian that makes likelihoods under different warps comparable."""
        return -np.log(self.scale * np.hypot(1.0, self.bend * g / self.scale))


def typical_size(g: Floats) -> float:
    return float(np.median(np.abs(g))) or float(np.abs(g).max()) or 1.0


def with_failed_runs_filled(g: Floats) -> Floats:
    """A failed run has only a class. Give it a modest value of that sign, so that the surrogate learns where."""
    known = np.isfinite(g)
    filler = 0.2 * typical_size(g[known]) if known.any() else 1.0
    return np.where(known, g, np.sign(g) * filler)

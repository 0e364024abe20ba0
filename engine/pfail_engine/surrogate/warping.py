"""Monotone maps of g that keep its sign, under which a Gaussian process may fit it far better."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.model import Kriging

WarpKind = Literal["none", "asinh", "log"]
_PRICE = 2.5  # in log likelihood, of having a parameter to choose


@dataclass(frozen=True)
class Warp:
    """`asinh` tames a g that spans orders of magnitude on both sides. `log` is log(1 + bend g), which undoes a
    response that is a product of factors, compared with a fixed limit. Both have the slope 1/scale at zero.
    """

    scale: float
    kind: WarpKind = "none"
    bend: float = 0.0

    def __call__(self, g: Floats) -> Floats:
        bent = self.bend * g / self.scale
        if self.kind == "asinh":
            return np.arcsinh(bent) / self.bend
        if self.kind == "log":
            return np.log1p(np.maximum(bent, -1 + 1e-9)) / self.bend
        return g / self.scale

    def log_weight(self, g: Floats) -> float:
        """What to add to the likelihood of the warped values, so that different warps can be compared."""
        bent = self.bend * g / self.scale
        stretch = np.log1p(bent) if self.kind == "log" else 0.5 * np.log1p(bent**2)
        return -len(g) * math.log(self.scale) - float(stretch.sum()) - _PRICE * (self.kind != "none")


def typical_size(g: Floats) -> float:
    return float(np.quantile(np.abs(g), 0.8)) or float(np.abs(g).max()) or 1.0


def best_warp(model: Kriging, g: Floats, scale: float) -> Warp:
    """The likeliest warp of `g` under the correlations and trend of `model`."""

    def scores(warps: list[Warp]) -> Floats:
        warped = np.column_stack([warp(g) for warp in warps])
        spread = warped.var(axis=0) + 1e-300
        misfit = model.misfits(warped) + 1e-18 * (warped**2).sum(axis=0) + 1e-300
        # The trend's coefficients grow with the spread of the values, and their prior pays for that.
        fitted = model.freedom * np.log(misfit) + (len(g) - model.freedom) * np.log(spread)
        return np.asarray(np.array([warp.log_weight(g) for warp in warps]) - 0.5 * fitted)

    finalists = [Warp(scale)]
    for kind, bends in _families(g / scale):
        for _ in range(3 if kind == "log" else 1):  # a log is exact at one bend only, so zoom in on it
            warps = [Warp(scale, kind, bend) for bend in bends.tolist()]
            best = int(np.argmax(scores(warps)))
            bends = np.linspace(bends[max(best - 1, 0)], bends[min(best + 1, len(bends) - 1)], 7)
        finalists.append(warps[best])
    return finalists[int(np.argmax(scores(finalists)))]


def _families(g: Floats) -> list[tuple[WarpKind, Floats]]:
    families: list[tuple[WarpKind, Floats]] = [("asinh", np.geomspace(0.4, 100, 7))]
    for extreme in (float(g.min()), float(g.max())):
        # A pole next to a plateau would raise the likelihood without bound.
        if extreme and np.isclose(g, extreme, rtol=1e-9, atol=0).sum() == 1:
            reach = max(abs(extreme), 0.05) * (1 + np.geomspace(0.01, 50, 10))
            families.append(("log", (1 if extreme == g.min() else -1) / reach))
    return families

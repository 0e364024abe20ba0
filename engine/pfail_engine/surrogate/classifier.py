"""The probabilistic classification function π of Meta-IS, from one kriging model of the limit state."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Floats
from pfail_engine.kriging.fitting import LengthPrior, fit
from pfail_engine.kriging.kernels import Kernel
from pfail_engine.kriging.model import Kriging
from pfail_engine.kriging.trends import Trend
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.warping import Warp, typical_size, with_failed_runs_filled

_BENDS = (0.0, 1.0, 10.0)


@dataclass
class KrigingLearner:
    """Refits as the design grows, each warp starting from its own last lengths."""

    kernel: Kernel
    trend: Trend

    def __post_init__(self) -> None:
        self._fits: dict[float, Kriging] = {}

    def __call__(self, design: Design) -> Kriging:
        g = with_failed_runs_filled(design.answer.g)
        prior = LengthPrior.for_dimension(design.u.shape[1])
        noisy = not design.answer.has_value.all()
        scores = {}
        for bend in _BENDS:
            warp = Warp(typical_size(g), bend)
            start = self._fits.get(bend)
            model = self._fits[bend] = fit(
                design.u, warp(g), self.kernel, self.trend, prior, start=start, noisy=noisy
            )
            scores[bend] = model.log_likelihood + model.freedom * float(warp.log_slope(g).mean())
        return self._fits[max(scores, key=scores.__getitem__)]


def failure_chance(mean: Floats, std: Floats) -> Floats:
    """π: the chance, in the surrogate's own belief, that a point fails."""
    chance: Floats = ndtr(-mean / std)
    return chance


def leave_one_out_factor(model: Kriging) -> float:
    """The mean of 1/π over the design's failures, each left out in turn: near 1 if none came as a surprise."""
    failing = model.y <= 0
    if not failing.any():
        return 0.0
    return float(np.mean(1 / np.maximum(failure_chance(*model.leave_one_out())[failing], 1e-12)))

"""The probabilistic classification function π of Meta-IS, from one kriging model of the limit state."""

from collections.abc import Sequence
from itertools import product
from operator import itemgetter

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Floats
from pfail_engine.kriging.fitting import LengthPrior, fit
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.model import Kriging
from pfail_engine.kriging.trends import Trend
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.warping import Warp, typical_size, with_failed_runs_filled

_BENDS = (0.0, 1.0, 10.0)


class KrigingLearner:
    """Chooses the kernel and the warp by likelihood. As the design grows, each fit starts from its last."""

    def __init__(self, kernels: Sequence[str], trend: Trend) -> None:
        self._trend = trend
        self._fits: dict[tuple[str, float], Kriging | None] = dict.fromkeys(product(kernels, _BENDS))

    def __call__(self, design: Design) -> Kriging:
        g = with_failed_runs_filled(design.answer.g)
        prior = LengthPrior.for_dimension(design.u.shape[1])
        noisy = not design.answer.has_value.all()
        scored = []
        for (kernel, bend), start in self._fits.items():
            warp = Warp(typical_size(g), bend)
            model = fit(design.u, warp(g), KERNELS[kernel], self._trend, prior, start=start, noisy=noisy)
            self._fits[kernel, bend] = model
            scored.append((model.log_likelihood + model.freedom * float(warp.log_slope(g).mean()), model))
        return max(scored, key=itemgetter(0))[1]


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

"""Choosing the lengths, ridges and nugget by maximum likelihood with analytic gradients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import Kernel
from pfail_engine.kriging.model import JITTER, Kriging
from pfail_engine.kriging.trends import Trend

_LENGTH_BOUNDS = (math.log(0.15), math.log(2000.0))
_NUGGET_BOUNDS = (math.log(JITTER), math.log(1000.0))
_LOG_LENGTH_STD = 1.5
_RIDGE_UNIT = 0.1  # ridges are optimised in this unit, which makes them about as sensitive as log lengths


@dataclass(frozen=True)
class Start:
    """Where a fit begins. A `nugget` of None is not fitted; the number of `ridges` (d, r) is kept."""

    lengths: Floats
    nugget: float | None = None
    ridges: Floats | None = None

    @classmethod
    def default(cls, dim: int, nugget: float | None = None) -> "Start":
        return cls(np.full(dim, _typical_length(dim)), nugget)


def _typical_length(dim: int) -> float:
    """For inputs of about unit scale, whose distances grow as the root of the dimension."""
    return 2.5 * math.sqrt(dim)


def length_prior(lengths: Floats) -> tuple[float, Floats]:
    """A weak prior that lengths are alike and of a typical size: its log density, and the slope by their logs.

    It keeps a small design from absurd lengths.
    """
    logs = np.log(lengths / _typical_length(len(lengths))) / _LOG_LENGTH_STD
    centre = float(logs.mean())
    apart = logs - centre
    return -0.5 * (float(apart @ apart) + centre**2), -(apart + centre / len(logs)) / _LOG_LENGTH_STD


def fit(x: Floats, y: Floats, kernel: Kernel, trend: Trend, start: Start, evaluations: int = 25) -> Kriging:
    dim = x.shape[1]
    ridges = np.zeros((dim, 0)) if start.ridges is None else start.ridges
    noisy = start.nugget is not None
    best: tuple[float, Kriging] | None = None

    def loss(parameters: Floats) -> tuple[float, Floats]:
        nonlocal best
        lengths, nugget = np.exp(parameters[:dim]), math.exp(parameters[-1]) if noisy else JITTER
        tried = _RIDGE_UNIT * parameters[dim : dim + ridges.size].reshape(ridges.shape)
        model = Kriging(x, y, kernel, trend, lengths, nugget, tried)
        by_length, by_nugget, by_ridge = model.likelihood_gradient()
        log_prior, prior_slope = length_prior(lengths)
        value = model.log_likelihood + log_prior
        if best is None or value > best[0]:
            best = value, model
        slope = np.concatenate([by_length + prior_slope, _RIDGE_UNIT * by_ridge.ravel(), [by_nugget] * noisy])
        return -value / len(y), -slope / len(y)  # per point, so that the first step is of a sensible size

    nugget = [math.log(start.nugget)] if start.nugget else []
    initial = np.concatenate([np.log(start.lengths), ridges.ravel() / _RIDGE_UNIT, nugget])
    bounds = [_LENGTH_BOUNDS] * dim + [(-200.0, 200.0)] * ridges.size + [_NUGGET_BOUNDS] * noisy
    options = {"maxfun": evaluations, "maxls": 4, "ftol": 0.02 / len(y), "gtol": 0.1 / len(y)}
    minimize(loss, initial, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    assert best is not None
    return best[1]

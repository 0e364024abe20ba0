"""Choosing the lengths, and a nugget if asked, by maximum likelihood with analytic gradients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from pfail_engine.arrays import Floats
from pfail_engine.kriging.kernels import Kernel
from pfail_engine.kriging.model import JITTER, Kriging
from pfail_engine.kriging.trends import Trend

_LENGTH_BOUNDS = (math.log(0.05), math.log(1000.0))
_NUGGET_BOUNDS = (math.log(JITTER), math.log(10.0))


@dataclass(frozen=True)
class LengthPrior:
    """A weak lognormal prior, for inputs of about unit scale. It keeps a small design from absurd lengths."""

    median: float
    log_std: float = 1.5

    @classmethod
    def for_dimension(cls, dim: int) -> "LengthPrior":
        """Typical distances grow as the root of the dimension."""
        return cls(2.5 * math.sqrt(dim))

    def log_density(self, lengths: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient by the log lengths."""
        z = np.log(lengths / self.median) / self.log_std
        return -0.5 * float(z @ z), -z / self.log_std


def fit(
    x: Floats,
    y: Floats,
    kernel: Kernel,
    trend: Trend,
    prior: LengthPrior,
    *,
    start: Kriging | None = None,
    noisy: bool = False,
    iterations: int = 30,
) -> Kriging:
    """Climb from the parameters of `start`, or from the prior's median. With `noisy`, fit a nugget too."""
    dim = x.shape[1]

    def build(logs: Floats) -> Kriging:
        return Kriging(x, y, kernel, trend, np.exp(logs[:dim]), math.exp(logs[dim]) if noisy else JITTER)

    def loss(logs: Floats) -> tuple[float, Floats]:
        model = build(logs)
        by_length, by_nugget = model.likelihood_gradient()
        log_prior, prior_slope = prior.log_density(model.lengths)
        slope = np.append(by_length + prior_slope, [by_nugget] * noisy)
        # Per point, so that the optimiser's first step is of a sensible size.
        return -(model.log_likelihood + log_prior) / len(y), -slope / len(y)

    lengths = start.lengths if start else np.full(dim, prior.median)
    logs = np.log(np.append(lengths, [start.nugget if start else 1e-3] * noisy))
    bounds = [_LENGTH_BOUNDS] * dim + [_NUGGET_BOUNDS] * noisy
    options = {"maxfun": iterations, "maxls": 5, "ftol": 1e-5, "gtol": 0.05 / len(y)}
    return build(minimize(loss, logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)

"""One kriging model of one function, in a given form, and the evidence for that form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.fitting import Start, fit, length_prior
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.model import JITTER, Kriging
from pfail_engine.kriging.trends import TRENDS
from pfail_engine.surrogate.coordinates import Coordinates
from pfail_engine.surrogate.warping import Warp, best_warp

# Prices, in log likelihood. The squared exponential is the more confident kernel, so it must earn its place.
_NOISE_PRICE = 3.0
_SMOOTHNESS_PRICE = 3.0
_RIDGE_ENTRY_PRICE = 2.0


@dataclass(frozen=True)
class Form:
    coordinates: str = "standard"
    trend: str = "linear"
    kernel: str = "matern52"
    noisy: bool = False
    ridges: int = 0


@dataclass(frozen=True)
class Fitted:
    form: Form
    coordinates: Coordinates
    warp: Warp
    kriging: Kriging

    @property
    def caution(self) -> float:
        """A variance estimated from few residuals makes predictions Student's t, whose 95% range is wider."""
        return 1 + 1.2 / self.kriging.freedom + 2 / self.kriging.freedom**2

    @property
    def noise(self) -> float:
        """The standard deviation that no further run can remove."""
        return math.sqrt(self.kriging.variance * self.kriging.nugget) if self.form.noisy else 0.0

    @property
    def start(self) -> Start:
        return Start(
            self.kriging.lengths, self.kriging.nugget if self.form.noisy else None, self.kriging.ridges
        )

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        mean, std = self.kriging.predict(self.coordinates(u))
        return mean, self.caution * std

    def describe(self) -> str:
        form = self.form
        traits = [f"{form.trend} trend", f"{form.coordinates} coordinates", f"{form.kernel} kernel"]
        traits += [f"{self.warp.kind} warp"] * (self.warp.kind != "none")
        traits += [f"{form.ridges} oblique direction(s)"] * bool(form.ridges) + ["noise"] * form.noisy
        return ", ".join(traits)

    def evidence(self, g: Floats) -> float:
        """The log probability of the values `g` that it was fitted to, comparable between forms."""
        model, dim = self.kriging, self.kriging.x.shape[1]
        # The restricted likelihood gives the trend a flat prior. Put in its place a normal one for each degree.
        squares = model.coefficients**2 + model.coefficient_variances + 1e-6 * model.y.var() + 1e-300
        squares[0] += model.y.var()
        blocks = [block for block in np.split(squares, [1, 1 + dim]) if block.size]
        trend = sum(-0.5 * block.size * (math.log(2 * math.pi * block.mean()) + 1) for block in blocks)
        price = (
            _NOISE_PRICE * self.form.noisy
            + _SMOOTHNESS_PRICE * (self.form.kernel == "squared_exponential")
            + _RIDGE_ENTRY_PRICE * model.ridges.size
        )
        return model.log_likelihood + trend + length_prior(model.lengths)[0] + self.warp.log_weight(g) - price


def fit_form(
    form: Form, choices: Mapping[str, Coordinates], u: Floats, g: Floats, start: Start, scale: float
) -> Fitted:
    """The warp that suits the starting lengths, then the lengths that suit it, and once more if it changes."""
    coordinates, kernel, trend = choices[form.coordinates], KERNELS[form.kernel], TRENDS[form.trend]
    x = coordinates(u)
    first = Kriging(x, g / scale, kernel, trend, start.lengths, start.nugget or JITTER, start.ridges)
    warp = best_warp(first, g, scale)
    fitted = Fitted(form, coordinates, warp, fit(x, warp(g), kernel, trend, start, 15 + 15 * form.ridges))
    again = best_warp(fitted.kriging, g, scale)
    if again.kind != warp.kind or not math.isclose(again.bend, warp.bend, rel_tol=0.2):
        return Fitted(form, coordinates, again, fit(x, again(g), kernel, trend, fitted.start, 8))
    return fitted

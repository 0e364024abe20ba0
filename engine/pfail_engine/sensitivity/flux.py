"""How probability flows when a moment shifts or stretches a variable whose range moves with it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import LOG_ROOT_TWO_PI
from pfail_engine.probability.variable import RandomVariable


@dataclass(frozen=True)
class Flux:
    """J = -∂F/∂θ. Only the families of location and scale have a moving range, so it has a closed form."""

    variable: RandomVariable
    stretches: bool
    """Whether θ is the standard deviation rather than the mean."""
    moving: tuple[bool, bool]
    """The lower and the upper end."""

    def __call__(self, z: Floats) -> Floats:
        """At the normal scores z. What crosses a fixed cut is handed back in proportion."""
        low, high = self._at_cuts
        carried = self._carried(self.variable.marginal.from_normal(z))
        return np.asarray(carried - low * ndtr(-z) - high * ndtr(z))

    def score_rate(self, z: Floats) -> Floats:
        """∂z/∂θ at a fixed physical value."""
        return -self(z) * np.exp(z**2 / 2 + LOG_ROOT_TWO_PI)

    def density_rate(self, z: Floats) -> Floats:
        """∂ log f/∂θ at a fixed physical value, inside the range."""
        parent, x = self.variable.parent, self.variable.marginal.from_normal(z)
        (start, end), std = parent.support, parent.moments[1]
        step = 1e-4 * np.minimum(std, np.minimum(x - start, end - x))
        span = (x + step) - (x - step)
        rise = parent.log_density(x + step) - parent.log_density(x - step)
        slope = np.divide(rise, span, out=np.zeros_like(x), where=span > 0)
        low, high = self._at_cuts
        return high - low - self._speed(x) * slope - self.stretches / std

    def _speed(self, x: Floats) -> Floats:
        mean, std = self.variable.parent.moments
        return (x - mean) / std if self.stretches else np.ones_like(x)

    def _carried(self, x: Floats) -> Floats:
        return self._speed(x) * np.exp(self.variable.marginal.log_density_anywhere(x))

    @property
    def _at_cuts(self) -> list[float]:
        return [
            0.0 if moves or np.isinf(end) else self._carried(np.array([end])).item()
            for end, moves in zip(self.variable.marginal.support, self.moving, strict=True)
        ]

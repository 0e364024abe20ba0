"""A design point, and what is known of the surface around it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.differences import Differences


@dataclass(frozen=True)
class Curvatures:
    """Principal curvatures `values` (m,), ascending, along the unit columns of `axes` (dim, m).

    The surface is alpha·u = beta + Σ values_i y_i²/2, with y = u @ axes. So a curvature is positive where the
    failure domain is smaller than the half-space. Each stands for `weights` of the dim - 1 directions: one
    apiece, unless this is only a sketch.
    """

    values: Floats
    axes: Floats
    weights: Floats
    kinked: bool = False
    """The values depend on the step that measured them, so they mean nothing."""

    @property
    def complete(self) -> bool:
        return len(self.values) == len(self.axes) - 1

    def rise(self, aside: Floats) -> float:
        """Of the paraboloid above the plane. A sketch gives its mean curvature to the directions that it lacks."""
        y = aside @ self.axes
        mean = self.weights @ self.values / max(self.weights.sum(), 1.0)
        return float(self.values @ y**2 + mean * (aside @ aside - y @ y)) / 2


@dataclass(frozen=True)
class DesignPoint:
    """u = beta * alpha, where alpha is the unit vector towards failure. beta < 0 if the origin fails."""

    u: Floats
    beta: float
    alpha: Floats
    gradient: Floats
    differences: Differences
    mode: int | None = None
    """The component of a system to which the point and its gradient belong, or None for the whole of g."""
    kinked: bool = False
    checked: Curvatures | None = None
    """What the check for a true minimum measured."""

    @classmethod
    def of_tangent(cls, u: Floats, g: float, gradient: Floats, differences: Differences) -> Self:
        """The nearest point of the plane that linearises g at u."""
        slope = float(np.linalg.norm(gradient))
        alpha = -gradient / slope
        beta = float(alpha @ u + g / slope)
        return cls(beta * alpha, beta, alpha, gradient, differences)

    @classmethod
    def at_corner(cls, u: Floats, side: float, slope: float, differences: Differences) -> Self:
        """`side` is the sign of g at the origin."""
        beta = side * float(np.linalg.norm(u))
        return cls(u, beta, u / beta, -slope * u / beta, differences, kinked=True)

    @property
    def step(self) -> float:
        """Of the finite differences, in standard space."""
        return self.differences.step

    def accounts_for(self, u: Floats) -> bool:
        """Whether its plane or its paraboloid comes anywhere near to making u fail."""
        along = float(self.alpha @ u)
        rise = self.checked.rise(u - along * self.alpha) if self.checked else 0.0
        return self.beta + min(0.0, rise) - along <= max(1.0, self.beta / 2)

    def is_near(self, u: Floats) -> bool:
        return bool(np.linalg.norm(u - self.u) < 0.05 + 0.05 * abs(self.beta) + self.step)

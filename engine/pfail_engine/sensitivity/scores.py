"""Score functions: derivatives of the log density of the inputs, at a fixed physical point.

    log f(x) = Σ log f_i(x_i) + log c(z; R),    z_i = Φ⁻¹(F_i(x_i))

A moment acts through its marginal density, through z_i, and, as the Pearson correlations are held, through R.
The marginal terms are central differences, so one piece of code serves every family and truncation.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import Infeasible, Marginal
from pfail_engine.probability.nataf import GaussianCopula, Link, PearsonCurve
from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable

Moment = Literal["mean", "std"]
_STEP = 1e-4


class NoScore(Exception):
    """The score function does not give this derivative. The message is the reason."""


@dataclass(frozen=True)
class Nudge:
    """A variable's marginal with one moment a little lower and a little higher, `span` apart."""

    variable: RandomVariable
    down: Marginal
    up: Marginal
    span: float

    @classmethod
    def of(cls, variable: RandomVariable, moment: Moment) -> "Nudge":
        mean, std = variable.parent.moments
        if math.isinf(std):
            raise NoScore("The distribution has no finite standard deviation.")
        if moment == "mean" and variable.stated.dist == "process":
            raise NoScore("The mean of a process has no density to differentiate. Change it and rerun.")
        if moment == "std" and variable.std_follows_mean:
            raise NoScore("The mean fixes the standard deviation; the derivative by the mean moves both.")
        step = _STEP * (std if moment == "std" else min(std, mean - variable.parent.support[0]))
        moments = [
            (mean + shift, std) if moment == "mean" else (mean, std + shift) for shift in (-step, step)
        ]
        try:
            down, up = (variable.with_moments(*pair) for pair in moments)
        except Infeasible:
            raise NoScore("The parameters are at the edge of what this distribution allows.") from None
        # A triangle is rebuilt symmetric, so its nudged supports say nothing of the stated one's.
        if (
            variable.stated.dist == "triangular"
            or not down.support == up.support == variable.marginal.support
        ):
            raise NoScore(
                "The range of the variable moves with this parameter, which the failure points miss."
            )
        return cls(variable, down, up, 2 * step)

    def parameter_rate(self, link: Link) -> float:
        """How fast the link's Gaussian parameter must move to keep its Pearson correlation."""
        down, up = (
            PearsonCurve(*(nudged if side is self.variable else side.marginal for side in link.variables))
            for nudged in (self.down, self.up)
        )
        return (down(link.parameter) - up(link.parameter)) / self.span / link.curve.slope(link.parameter)


def scores(space: InputSpace, nudges: list[Nudge], u: Floats) -> Floats:
    """(n, k): a column for each nudge, then one for each Pearson correlation."""
    z = space.normal_scores(u)
    links = space.copula.links if space.copula else []
    by_z, by_link = _copula_scores(space.copula, z) if space.copula else (None, [])
    result = np.empty((len(nudges) + len(links), len(u)))
    points = {
        name: variable.marginal.from_normal(z[variable.rows]) for name, variable in space.variables.items()
    }
    for row, nudge in enumerate(nudges):
        variable, x = nudge.variable, points[nudge.variable.name]
        change = nudge.up.log_density(x) - nudge.down.log_density(x)
        own = [index for index, link in enumerate(links) if any(side is variable for side in link.variables)]
        if own and by_z is not None:
            change += by_z[variable.rows] * _normal_change(nudge, x)
        result[row] = change.sum(axis=0) / nudge.span
        for index in own:
            result[row] += nudge.parameter_rate(links[index]) * by_link[index]
    for row, (link, score) in enumerate(zip(links, by_link, strict=True), start=len(nudges)):
        result[row] = score / link.curve.slope(link.parameter)
    return result.T


def _normal_change(nudge: Nudge, x: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        change = nudge.up.to_normal(x) - nudge.down.to_normal(x)
    # A point within rounding of a bound has an infinite z on both sides.
    return np.where(np.isfinite(change), change, 0.0)


def _copula_scores(copula: GaussianCopula, z: Floats) -> tuple[Floats, list[Floats]]:
    """The derivatives of log c = -(log det R + zᵀR⁻¹z - zᵀz)/2, by z and by each link's parameter."""
    precision = np.linalg.inv(copula.matrix)
    y = precision @ z[copula.rows]
    by_z = np.zeros(z.shape)
    by_z[copula.rows] = z[copula.rows] - y
    by_link = []
    for link in copula.links:
        # Each pair (i, j) of distinct coordinates gives y_i y_j - R⁻¹_ij.
        first, second = copula.positions(link)
        both = np.intersect1d(first, second)
        pairs = y[first].sum(axis=0) * y[second].sum(axis=0) - precision[np.ix_(first, second)].sum()
        pairs -= np.sum(y[both] ** 2, axis=0) - precision[both, both].sum()
        by_link.append(pairs / 2 if np.array_equal(first, second) else pairs)
    return by_z, by_link

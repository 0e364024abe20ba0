"""Score functions: derivatives of the log density of the inputs, at a fixed physical point.

    log f(x) = Σ log f_i(x_i) + log c(z),    z_i = Φ⁻¹(F_i(x_i))

A moment acts through its marginal density and through z_i (Dubourg and Sudret's eq. 35), and, as the Pearson
correlations are held, through the Gaussian copula's matrix R.
The marginal terms are central differences, so one piece of code serves every family and truncation.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.copulas import CopulaNudge
from pfail_engine.probability.marginal import Infeasible, Marginal
from pfail_engine.probability.nataf import GaussianCopula, Link, PearsonCurve
from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable
from pfail_engine.sensitivity.flux import Flux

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
    flux: Flux | None
    """Where the range moves."""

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
        moves = np.array([down.support, up.support]) != variable.marginal.support
        if (moves[0] != moves[1]).any():
            raise NoScore(
                "A cut lies at the very end of the range, so the derivative differs to either side. Remove it."
            )
        flux = Flux(variable, moment == "std", (moves[0, 0], moves[0, 1])) if moves.any() else None
        return cls(variable, down, up, 2 * step, flux)

    @property
    def changes_nothing(self) -> bool:
        """As for a uniform variable that is cut on both sides, whose score would be rounding error."""
        down, up = (side.from_normal(np.array([-1.0, 0.0, 1.0])) for side in (self.down, self.up))
        size = np.abs([*up, *self.variable.parent.moments]).max()
        return bool(self.variable.stated.truncate and np.abs(up - down).max() <= 16 * np.spacing(size))

    def score_rate(self, z: Floats) -> Floats:
        """How fast the normal scores z move if their physical values stay. Not finite at a fixed bound."""
        if self.flux:
            return self.flux.score_rate(z)
        x = self.variable.marginal.from_normal(z)
        with np.errstate(invalid="ignore"):
            return (self.up.to_normal(x) - self.down.to_normal(x)) / self.span

    def through_links(self, links: list[Link], by_link: list[Floats]) -> Floats | float:
        """Its effect by way of R, given the effect of each link's parameter."""
        return sum(
            self._parameter_rate(link) * effect
            for link, effect in zip(links, by_link, strict=True)
            if any(side is self.variable for side in link.variables)
        )

    def _parameter_rate(self, link: Link) -> float:
        """How fast the link's Gaussian parameter must move to keep its Pearson correlation."""
        down, up = (
            PearsonCurve(*(nudged if side is self.variable else side.marginal for side in link.variables))
            for nudged in (self.down, self.up)
        )
        return (down(link.parameter) - up(link.parameter)) / self.span / link.curve.slope(link.parameter)


def scores(space: InputSpace, nudges: list[Nudge], copula_nudges: list[CopulaNudge], u: Floats) -> Floats:
    """(k, n): a row for each nudge, then for each Pearson correlation, then for each copula nudge.

    A nudge with a flux gets only its effect through R. The rest needs the boundary term.
    """
    z = space.normal_scores(u)
    links = space.copula.links if space.copula else []
    by_z, by_link = space.log_copula_slopes(z), _link_scores(space.copula, z) if space.copula else []
    points = {
        name: variable.marginal.from_normal(z[variable.rows]) for name, variable in space.variables.items()
    }
    rows = []
    for nudge in nudges:
        own, x, row = nudge.variable.rows, points[nudge.variable.name], np.zeros(len(u))
        if not nudge.flux:
            row += (nudge.up.log_density(x) - nudge.down.log_density(x)).sum(axis=0) / nudge.span
        if not nudge.flux and by_z[own].any():
            row += np.sum(by_z[own] * np.nan_to_num(nudge.score_rate(z[own]), posinf=0, neginf=0), axis=0)
        rows.append(row + nudge.through_links(links, by_link))
    rows += [score / link.curve.slope(link.parameter) for link, score in zip(links, by_link, strict=True)]
    rows += [(nudge.up.log_density(z) - nudge.down.log_density(z)) / nudge.span for nudge in copula_nudges]
    return np.reshape(rows, (len(rows), len(u)))


def _link_scores(copula: GaussianCopula, z: Floats) -> list[Floats]:
    """The derivatives of log c = -(log det R + zᵀR⁻¹z - zᵀz)/2 by each link's parameter."""
    precision = copula.precision
    y = precision @ z[copula.rows]
    by_link = []
    for link in copula.links:
        # Each pair (i, j) of distinct coordinates gives y_i y_j - R⁻¹_ij.
        first, second = copula.positions(link)
        both = np.intersect1d(first, second)
        pairs = y[first].sum(axis=0) * y[second].sum(axis=0) - precision[np.ix_(first, second)].sum()
        pairs -= np.sum(y[both] ** 2, axis=0) - precision[both, both].sum()
        by_link.append(pairs / 2 if np.array_equal(first, second) else pairs)
    return by_link

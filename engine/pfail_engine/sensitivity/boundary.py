"""The score of a variable whose range moves, with the boundary term.

That term is the flux through an end of the range times the chance of failure there. Fading the flux out over a
strip at that end turns it into a score, -∂(fade · J · c)/∂x / (f c), which is bounded under any copula c.
For an independent variable this is the usual score plus a local linear estimate of the boundary term.
Its only bias comes from the part of the limit state that lies inside the strip.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Flags, Floats
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.sensitivity.flux import Flux

Fails = Callable[[Floats], Flags]
"""Which of the points with the normal scores (dim, n) fail, by a formula that costs no call."""

FEWEST_POINTS = 10
_NARROWER = 3.0
_SPACING = 0.125
_MOST_LINES = 5000
_MOST_NUMBERS = 2e7


def effective_size(points: WeightedPoints) -> float:
    return float(points.weight.sum() ** 2 / (points.weight @ points.weight))


class Boundaries:
    """The scores of `fluxes`, with strips that are sized for one sample."""

    def __init__(
        self, space: InputSpace, fluxes: Sequence[Flux], sample: FailureSample, fails: Fails | None
    ) -> None:
        self._space, self._fluxes = space, fluxes
        z = space.normal_scores(sample.points.u)
        self._rows = sorted({int(row) for flux in fluxes for row in flux.variable.coordinates()})
        reach = math.ceil((np.abs(z[self._rows]).max(initial=0) + 1) / _SPACING)
        self._nodes = _SPACING * np.arange(-reach, reach)[:, None]
        # A surrogate's sample is large already, and its correction must meet the plain score.
        self._fails = fails if len(sample.parts) == 1 and self._can_afford_lines(z.shape[1]) else None
        # The strip shrinks faster than would be best for the error, so that the bias stays well inside it.
        share = min(0.5, 2 * effective_size(sample.points) ** (-1 / 3)) / (_NARROWER if self._fails else 1)
        self._widths = {row: _strip_widths(z[row], sample.points.weight, share) for row in self._rows}

    def scores(self, u: Floats) -> Floats:
        """(2, fluxes, n): with the strips, and with narrower ones that show their bias."""
        result = np.zeros((2, len(self._fluxes), len(u)))
        if not self._fluxes:
            return result
        z = self._space.normal_scores(u)
        slopes = self._space.log_copula_slopes(z)
        for row in self._rows:
            at, slope, weight = self._line(z, row) if self._fails else (z[[row]], slopes[[row]], np.ones(1))
            for index, flux in enumerate(self._fluxes):
                if row in flux.variable.coordinates():
                    result[:, index] += np.sum(weight * _faded(flux, at, slope, self._widths[row]), axis=1)
        return result

    def _can_afford_lines(self, count: int) -> bool:
        # A copula's slopes take two densities for each of its coordinates.
        cost = self._space.dim + sum(2 * len(copula.rows) ** 2 for copula in self._space.copulas)
        return count <= _MOST_LINES and count * len(self._nodes) * len(self._rows) * cost <= _MOST_NUMBERS

    def _line(self, z: Floats, row: int) -> tuple[Floats, Floats, Floats]:
        """A lattice through each point along one coordinate, out to both ends of its range: (nodes, n).

        The weights are the chance of each node, given that the point fails and lies on this lattice. So a
        mean over them has the expectation of the point's own score, and far less scatter.
        """
        assert self._fails
        at = z[row] % _SPACING + self._nodes
        moved = np.tile(z, len(at))
        moved[row] = at.ravel()
        failed = self._fails(moved).reshape(at.shape) | (np.abs(at - z[row]) < _SPACING / 2)
        logs = np.where(failed, self._space.log_copula(moved).reshape(at.shape) - at**2 / 2, -np.inf)
        weight = np.exp(logs - logs.max(axis=0))
        return at, self._space.log_copula_slopes(moved)[row].reshape(at.shape), weight / weight.sum(axis=0)


def _strip_widths(z: Floats, weight: Floats, share: float) -> Floats:
    """At each end, in rank: at most `share` of the variable's probability, and of the failures."""
    low, high = np.quantile(z, [share, 1 - share], weights=weight, method="inverted_cdf")
    return np.asarray(np.minimum(share, ndtr([low, -high])))


def _faded(flux: Flux, z: Floats, copula_slope: Floats, widths: Floats) -> Floats:
    """The score for these widths and for narrower ones, stacked."""
    current, plain = flux(z), flux.density_rate(z) + copula_slope * flux.score_rate(z)
    scores = []
    for strips in (widths, widths / _NARROWER):
        lost, fade_slope = np.zeros((2, *z.shape))
        for side, width, moves in zip((1, -1), strips, flux.moving, strict=True):
            if moves:
                s = np.minimum(ndtr(side * z), width) / width
                # This share of the flux is dropped. Its mean over the strip is zero.
                lost += (1 - s) ** 2 * (1 - 4 * s)
                fade_slope += side * 6 * (1 - s) * (1 - 2 * s) / width
        scores.append((1 - lost) * plain - fade_slope * current)
    return np.array(scores)

"""The score of a variable whose range moves, with the boundary term.

That term is the flux through an end of the range times the chance of failure there. Fading the flux out over a
strip at that end turns it into a score, -∂(fade · J · c)/∂x / (f c), which is bounded under any copula c.
For an independent variable this is the usual score plus a local linear estimate of the boundary term.
Its only bias comes from the part of the limit state that lies inside the strip.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from pfail_engine.arrays import Flags, Floats
from pfail_engine.probability.marginal import LOG_ROOT_TWO_PI
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample, effective_size
from pfail_engine.sensitivity.flux import Flux

Fails = Callable[[Floats], Flags]
"""Which of the points with the normal scores (dim, n) fail, by a formula that costs no call."""

FEWEST_POINTS = 10
_NARROWER = 3.0
_SPACING = 0.125
_LINES_AT_ONCE = 1000
_FEWEST_LINES = 1000
_MOST_NUMBERS = 1e7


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
        cost = len(self._nodes) * len(self._rows) * (space.dim + sum(len(tie.rows) for tie in space.ties))
        self._stride = max(1, math.ceil(cost * z.shape[1] / _MOST_NUMBERS))
        affordable = self._stride == 1 or z.shape[1] >= self._stride * _FEWEST_LINES
        # A surrogate's sample is large already, and its correction must meet the plain score.
        self._fails = fails if len(sample.parts) == 1 and affordable else None
        # The strip shrinks faster than would be best for the error, so that the bias stays well inside it.
        share = min(0.5, 2 * effective_size(sample.points.weight) ** (-1 / 3))
        self._widths = {row: _strip_widths(z[row], sample.points.weight, share) for row in self._rows}

    def scores(self, u: Floats) -> Floats:
        """(2, fluxes, n): with the strips, and with narrower ones that show their bias."""
        result = np.zeros((2, len(self._fluxes), len(u)))
        if not self._fluxes:
            return result
        z = self._space.normal_scores(u)
        slopes = self._space.log_copula_slopes(z)
        for row in self._rows:
            own = {
                index: flux for index, flux in enumerate(self._fluxes) if row in flux.variable.coordinates()
            }
            if self._fails:
                # In a large sample, one point stands for the next few.
                some = z[:, :: self._stride]
                blocks = np.array_split(some, math.ceil(some.shape[1] / _LINES_AT_ONCE), axis=1)
                found = [self._along_lines(own.values(), block, row) for block in blocks]
                result[:, list(own), :: self._stride] += self._stride * np.concatenate(found, axis=2)
            else:
                for index, flux in own.items():
                    result[:, index] += _at_points(flux, z[row], slopes[row], self._widths[row])
        return result

    def _along_lines(self, fluxes: Iterable[Flux], z: Floats, row: int) -> Floats:
        """The mean score over the failing nodes of a lattice through each point, along one coordinate.

        That has the expectation of the point's own score, and far less scatter. The derivative in the score
        is taken across each node's cell, so that all cancels but the flux where the line enters or leaves failure.
        """
        assert self._fails
        at = z[row] % _SPACING + self._nodes
        moved = np.tile(z, len(at))
        moved[row] = at.ravel()
        failed = self._fails(moved).reshape(at.shape) | (np.abs(at - z[row]) < _SPACING / 2)
        log_copula = self._space.log_copula(moved).reshape(at.shape)
        copula = np.exp(log_copula - log_copula.max(axis=0))
        mass = _SPACING * np.sum(failed * copula * np.exp(-(at**2) / 2 - LOG_ROOT_TWO_PI), axis=0)
        entering = np.diff(failed.astype(int), axis=0)
        node, line = np.nonzero(entering)
        crossing = at[node, line] + _SPACING / 2
        weight = entering[node, line] * np.sqrt(copula[node, line] * copula[node + 1, line]) / mass[line]
        scores = [
            [
                np.bincount(line, weight * kept * flux(crossing), len(mass))
                for kept, _ in _fades(flux, crossing, self._widths[row])
            ]
            for flux in fluxes
        ]
        return np.swapaxes(scores, 0, 1)


def _strip_widths(z: Floats, weight: Floats, share: float) -> Floats:
    """At each end, in rank: at most `share` of the variable's probability, and of the failures."""
    low, high = np.quantile(z, [share, 1 - share], weights=weight, method="inverted_cdf")
    return np.asarray(np.minimum(share, ndtr([low, -high])))


def _at_points(flux: Flux, z: Floats, copula_slope: Floats, widths: Floats) -> Floats:
    current, plain = flux(z), flux.density_rate(z) + copula_slope * flux.score_rate(z)
    return np.array([kept * plain - slope * current for kept, slope in _fades(flux, z, widths)])


def _fades(flux: Flux, z: Floats, widths: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The share of the flux that is kept, and its slope by rank: for these widths, then for narrower ones."""
    for strips in (widths, widths / _NARROWER):
        kept, slope = np.ones(z.shape), np.zeros(z.shape)
        for side, width, moves in zip((1, -1), strips, flux.moving, strict=True):
            if moves:
                s = np.minimum(ndtr(side * z), width) / width
                # What is dropped has a mean of zero over the strip.
                kept -= (1 - s) ** 2 * (1 - 4 * s)
                slope += side * 6 * (1 - s) * (1 - 2 * s) / width
        yield kept, slope

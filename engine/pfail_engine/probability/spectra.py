"""A spectrum cut into bands, each of which becomes one harmonic."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pfail_engine.arrays import Floats
from pfail_schemas.processes import Jonswap, Kaimal, SpectrumTable
from pfail_schemas.variables import Variable


@dataclass(frozen=True)
class Bands:
    omega: Floats
    """The angular frequency at the middle of each."""
    share: Floats
    """Each one's share of the whole spectrum's variance."""
    std: float
    """Of the whole spectrum."""


def bands_of(process: Variable) -> Bands:
    assert process.spectrum and process.harmonics and process.frequencies
    given = process.parameters
    edges = np.linspace(*process.frequencies, process.harmonics + 1)
    match spectrum := process.spectrum:
        case Kaimal():
            # IEC 61400-1: S ∝ (1 + 6 f L/U)^(-5/3). It spans decades, so the bands widen with frequency.
            stretch = 6 * spectrum.length_scale / given["mean"]
            reduced = np.geomspace(1 + stretch * edges[0], 1 + stretch * edges[-1], len(edges))
            edges, below, area = (reduced - 1) / stretch, -(reduced ** (-2 / 3)), 1.0
        case Jonswap():
            grid = np.geomspace(0.2, 200, 20_000) / spectrum.peak_period
            below, area = _area_below(edges, grid, partial(_jonswap, spectrum))
        case SpectrumTable():
            grid, density = np.array(spectrum.points).T
            below, area = _area_below(edges, grid, lambda at: np.asarray(np.interp(at, grid, density)))
    return Bands(np.pi * (edges[:-1] + edges[1:]), np.diff(below) / area, given.get("std", area**0.5))


def _area_below(edges: Floats, grid: Floats, density: Callable[[Floats], Floats]) -> tuple[Floats, float]:
    """Up to each edge, and in all. The density is 0 outside the grid."""
    grid = np.union1d(grid, edges.clip(grid[0], grid[-1]))
    area = cumulative_trapezoid(density(grid), grid, initial=0)
    return np.interp(edges, grid, area), float(area[-1])


def _jonswap(spectrum: Jonswap, frequency: Floats) -> Floats:
    ratio = frequency * spectrum.peak_period
    peak = np.exp(-0.5 * ((ratio - 1) / np.where(ratio <= 1, 0.07, 0.09)) ** 2)
    return np.asarray(ratio**-5 * np.exp(-1.25 * ratio**-4) * spectrum.gamma**peak)

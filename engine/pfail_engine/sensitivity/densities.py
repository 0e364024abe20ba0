"""Sobol indices from failure points alone, by kernel density estimation (Perrin and Defaux, eqs. 17 to 21).

The chance of failing given the kept coordinates v is pf f(v | failure) / φ(v). Its mean over the failure points
is the persistence. Each point's density comes from the other groups, so that none vouches for itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags, Floats
from pfail_engine.findings import Findings
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.sample import FailureSample, WeightedPoints
from pfail_engine.sensitivity.persistence import Persistence
from pfail_engine.sensitivity.shares import TOO_FEW, has_enough, resampled_rows
from pfail_engine.sensitivity.weighted_mean import weighted_mean

_MOST_POINTS = 1200
_FEWEST_POINTS = {1: 20, 2: 80}  # by the density's dimension
_BLUR = {1: 0.04, 2: 0.15}  # the share that no bandwidth resolves at the edge of a mode, as measured
_BANDWIDTHS = (0.9, 0.6, 0.4, 0.25, 0.15, 0.09, 0.05, 0.03)
_HIGHEST_CHANCE = 2.0  # Cutting a noisy estimate off at 1 would bias it where the true chance is near 1.
_TOO_MANY = (
    "Failure points alone cannot support this index: it takes a density in {} dimensions. "
    "Use a method that keeps a surrogate, such as auto."
)


class _Fit(NamedTuple):
    likelihood: float
    chances: Floats


def by_densities(findings: Findings, kept: Flags, rng: Generator) -> list[Persistence | str]:
    """For each row of `kept` an estimate, or the reason there is none."""
    points = _thinned(findings.sample.points, rng)
    others = (points.group[:, None] != points.group) * points.weight
    others /= others.sum(axis=1, keepdims=True)

    def estimate(mask: Flags) -> Persistence | str:
        dim = int(mask.sum())
        if not dim:
            return Persistence(findings.pf, 0.0)
        if dim not in _FEWEST_POINTS:
            return _TOO_MANY.format(dim)
        if not has_enough(points, _FEWEST_POINTS[dim]):
            return TOO_FEW
        return _persistence(findings, WeightedPoints(points.u[:, mask], points.weight, points.group), others)

    return [estimate(mask) for mask in kept]


def _thinned(points: WeightedPoints, rng: Generator) -> WeightedPoints:
    if np.count_nonzero(points.weight) <= _MOST_POINTS:
        rows = np.flatnonzero(points.weight)
        weight = points.weight[rows]
    else:
        rows, counts = np.unique(resampled_rows(points.weight, _MOST_POINTS, rng), return_counts=True)
        weight = counts.astype(float)
    return WeightedPoints(points.u[rows], weight / weight.sum(), points.group[rows])


def _persistence(findings: Findings, points: WeightedPoints, others: Floats) -> Persistence:
    """With a bandwidth one narrower than the likeliest: the mean averages out its noise, but not its smoothing.

    The next narrower one shows what smoothing still hides.
    """
    fits = [_fit(points, others, bandwidth, findings.pf) for bandwidth in _BANDWIDTHS[:2]]
    while fits[-1].likelihood >= fits[-2].likelihood and len(fits) < len(_BANDWIDTHS) - 1:
        fits.append(_fit(points, others, _BANDWIDTHS[len(fits)], findings.pf))
    best, narrower = fits[-1], _fit(points, others, _BANDWIDTHS[len(fits)], findings.pf)
    values = WeightedPoints(best.chances[:, None], points.weight, points.group)
    mean = weighted_mean(FailureSample(values), np.asarray)
    chance = mean.value.item()
    # Each point enters twice: where the density is read, and as a part of that density.
    scatter = 1.0 if mean.std_error is None else 2 * mean.std_error.item()
    smoothing = float(points.weight @ narrower.chances) - chance
    return Persistence(
        chance, math.hypot(scatter, smoothing, chance * findings.cov, chance * _BLUR[points.u.shape[1]])
    )


def _fit(points: WeightedPoints, others: Floats, bandwidth: float, pf: float) -> _Fit:
    """The kernels' centres are drawn in, so that the estimate keeps the sample's mean and covariance."""
    centred = points.u - points.weight @ points.u
    variances, axes = np.linalg.eigh(centred.T @ (points.weight[:, None] * centred))
    scales = bandwidth * np.sqrt(np.maximum(variances, 1e-12))
    z = centred @ axes / scales
    kernels = np.exp(-0.5 * np.minimum(squared_distances(z, math.sqrt(1 - bandwidth**2) * z), 200.0))
    log_density = np.log(np.einsum("ij,ij->i", kernels, others) / scales.prod())
    log_chance = math.log(pf) + log_density + 0.5 * np.sum(points.u**2, axis=1)
    chances = np.exp(np.minimum(log_chance, math.log(_HIGHEST_CHANCE)))
    # A floor keeps one stray point from choosing the bandwidth.
    return _Fit(float(points.weight @ np.maximum(log_density, -8.0)), chances)

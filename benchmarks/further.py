"""Further problems, to show how figures carry beyond the standard set: rotated, rescaled, correlated, noisy.

Every answer is a closed form or a quadrature, or is kept by a rotation of standard normal space.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

from benchmarks.catalogue import PROBLEMS, Problem
from pfail_schemas.reading import StudySource

Function = Callable[[np.ndarray], np.ndarray]


def _problem(name: str, dim: int, pf: float, g: Function, variable: dict, **study: object) -> Problem:
    source = StudySource.from_data(
        {"variables": {"x": {**variable, "size": dim}}, "limit_state": "margin", **study}
    )
    return Problem(name, dim, float(pf), source, function=lambda columns: g(columns["x"].T))


def _normal(name: str, dim: int, pf: float, g: Function, *, rotated: bool = True) -> Problem:
    """`g` takes standard normals, one row a coordinate."""
    rotation = stats.ortho_group.rvs(dim, random_state=dim) if rotated else np.eye(dim)
    return _problem(name, dim, pf, lambda x: g(rotation @ x), {"dist": "normal", "mean": 0, "std": 1})


def _rotated(name: str, dim: int) -> Problem:
    g = PROBLEMS[name].limit_state()
    return _normal(f"{name}_rotated_{dim}", dim, PROBLEMS[name].pf, lambda z: g({"x1": z[0], "x2": z[1]}))


def _noise(z: np.ndarray) -> np.ndarray:
    """A standard normal that depends on the point as erratically as a remeshed solver's output."""
    return ndtri((1e7 * np.abs(z).sum(axis=0) + 0.5) % 1 * (1 - 2e-9) + 1e-9)


def _paraboloid(beta: float, bend: float, curved: int) -> float:
    """P(beta - z - bend χ² ≤ 0)."""
    return integrate.quad(lambda s: stats.chi2.pdf(s, curved) * ndtr(bend * s - beta), 0, 300, limit=200)[0]


def _late_mode(z: np.ndarray) -> np.ndarray:
    return np.minimum(5 - z[0], 20 * (4 - z[1]))


def _lognormal_product() -> Problem:
    variance, shared = math.log1p(0.3**2), math.log1p(0.4 * 0.3**2)
    pf = ndtr((-2 * variance - math.log(25)) / math.sqrt(4 * variance + 12 * shared))
    lognormal = {"dist": "lognormal", "mean": 1, "cov": 0.3}
    return _problem(
        "correlated_product_4", 4, pf, lambda x: 25 - x.prod(axis=0), lognormal, correlation=[["x", "x", 0.4]]
    )


def _weakest_link() -> Problem:
    weibull = {"dist": "weibull", "shape": 5, "scale": 1e8}
    return _problem("weakest_link_4", 4, -math.expm1(-4 * 0.15**5), lambda x: x.min(axis=0) - 1.5e7, weibull)


_LATE = 1 - ndtr(5) * ndtr(4)

FURTHER = {
    problem.name: problem
    for problem in [
        _rotated("four_branch", 6),
        _rotated("rp110", 2),
        _rotated("rp111", 4),
        _rotated("rp35", 3),
        _normal("late_mode_rotated_2", 2, _LATE, _late_mode),
        _normal("late_mode_6", 6, _LATE, _late_mode, rotated=False),
        _normal(
            "masked_mode_10", 10, 1 - ndtr(4) * ndtr(3.5), lambda z: np.minimum(4 - z[0], 3 * (3.5 - z[1]))
        ),
        _normal("rescaled_exponential_3", 3, ndtr(-3.5), lambda z: 1e9 * np.expm1(2 * (3.5 - z[0]))),
        _lognormal_product(),
        _weakest_link(),
        _normal("slight_noise_4", 4, ndtr(-3 / math.hypot(1, 0.05)), lambda z: 3 - z[0] + 0.05 * _noise(z)),
        _normal("heavy_noise_4", 4, ndtr(-3 / math.hypot(1, 0.4)), lambda z: 3 - z[0] + 0.4 * _noise(z)),
        _normal("plateau_5", 5, ndtr(-3.5), lambda z: np.minimum(1, 3.5 - z[0])),
        _normal(
            "rare_defect_3",
            3,
            0.002 * ndtr(-0.3) + 0.998 * ndtr(-3.7),
            lambda z: np.where(z[0] < ndtri(0.002), 0.3, 3.7) - 0.6 * z[1] - 0.8 * z[2],
            rotated=False,
        ),
        _normal("rounded_2", 2, ndtr(-3.195), lambda z: np.round(3.2 - z[0], 2)),
        _normal("steps_3", 3, ndtr(-4), lambda z: 3.5 - np.floor(z[0])),
        _normal("pass_or_fail_2", 2, ndtr(-2.5), lambda z: np.where(z[0] < 2.5, 1.0, -1.0)),
        _normal(
            "island_3",
            3,
            stats.ncx2.cdf(1, 3, 9),
            lambda z: np.sqrt((z[0] - 3) ** 2 + z[1] ** 2 + z[2] ** 2) - 1,
        ),
        _normal("parallel_3", 3, ndtr(-1.5) ** 3, lambda z: 1.5 - z.min(axis=0)),
        _normal("series_8", 8, 1 - ndtr(3.5) ** 8, lambda z: 3.5 - z.max(axis=0)),
        _normal("shell_8", 8, stats.chi2.sf(30, 8), lambda z: math.sqrt(30) - np.linalg.norm(z, axis=0)),
        _normal("two_sided_30", 30, 2 * ndtr(-3.3), lambda z: 3.3 - np.abs(z[0])),
        _normal(
            "paraboloid_40", 40, _paraboloid(4, 0.1, 3), lambda z: 4 - z[0] - 0.1 * (z[1:4] ** 2).sum(axis=0)
        ),
    ]
}

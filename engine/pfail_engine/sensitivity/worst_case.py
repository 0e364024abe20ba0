"""The densities, in physical units, that a change in standard space stands for (Perrin and Defaux, eq. 35)."""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import NODES, WEIGHTS
from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable
from pfail_engine.sensitivity.blocks import LONGEST_LISTED
from pfail_schemas.indices import WorstCase

_GRID = np.linspace(-4.0, 4.0, 65)
_DRAWS = 5000


def worst_cases(space: InputSpace, change: Floats, rng: Generator) -> list[WorstCase]:
    """A curve for each variable and listed element. A process has no one density to draw."""
    means, stds = _normal_scores(space, change, rng)
    return [
        _curve(variable, label, means[row], stds[row])
        for variable in space.variables.values()
        if variable.stated.dist != "process" and len(variable.labels) <= LONGEST_LISTED
        for row, label in enumerate(variable.labels, start=variable.rows.start)
    ]


def _normal_scores(space: InputSpace, change: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Each normal score's mean and standard deviation. Under a copula, by comparing the same draws."""
    if not space.ties:
        return change[0], 1 + change[1]
    u = rng.standard_normal((_DRAWS, space.dim))
    before, after = space.normal_scores(u), space.normal_scores(change[0] + (1 + change[1]) * u)
    std = after.std(axis=1) / before.std(axis=1)
    return after.mean(axis=1) - std * before.mean(axis=1), std


def _curve(variable: RandomVariable, label: str, mean: float, std: float) -> WorstCase:
    marginal = variable.marginal
    x = marginal.from_normal(_GRID)
    stated = np.exp(np.minimum(marginal.log_density(x), 700.0))
    worst = stated * np.exp(0.5 * _GRID**2 - 0.5 * ((_GRID - mean) / std) ** 2) / std
    centre = spread = None
    if math.isfinite(marginal.moments[1]):
        values = marginal.from_normal(mean + std * NODES)
        centre = float(WEIGHTS @ values)
        spread = math.sqrt(WEIGHTS @ (values - centre) ** 2)
    return WorstCase(
        variable=label,
        unit=variable.stated.unit,
        mean=centre,
        std=spread,
        x=x.tolist(),
        stated=stated.tolist(),
        worst=worst.tolist(),
    )

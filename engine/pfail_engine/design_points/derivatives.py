"""Derivatives of FORM's pf, from how a parameter moves the planes through standard space.

A point that keeps its physical values moves by δu = L⁻¹δz - L⁻¹ δR R⁻¹z / 2, up to a rotation, where R = LLᵀ
is the copula's matrix. pf changes by the normal part of that at each face's centroid, times the face's weight.
"""

from functools import partial
from typing import get_args

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.multinormal import faces
from pfail_engine.design_points.records import by_normal_scores
from pfail_engine.probability.nataf import GaussianCopula, Link
from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable
from pfail_engine.sensitivity.scores import Moment, NoScore, Nudge
from pfail_schemas.result import CorrelationDerivative, Derivative, Sensitivity


def plane_sensitivity(space: InputSpace, planes: Planes, pf: float, *, parallel: bool) -> Sensitivity:
    """`pf` is the planes' probability, which must not be zero."""
    regions = faces(planes, parallel=parallel)
    centroids = np.array([region.centroid for region in regions])
    weights = np.array([region.probability for region in regions])
    # d pf / d z at each centroid, (dim, k).
    pulls = -weights * by_normal_scores(space, planes.alphas.T)
    z = space.normal_scores(centroids)
    links = []
    if copula := space.copula:
        y = by_normal_scores(space, centroids.T)
        links = [(link, _by_parameter(copula, link, pulls, y)) for link in copula.links]
    by_correlation = [(link, rate / link.curve.slope(link.parameter)) for link, rate in links]
    return Sensitivity(
        gradient=[
            _by_moment(space, name, moment, z, pulls, links, pf)
            for name in space.stated
            for moment in get_args(Moment)
        ],
        correlation_gradient=[
            CorrelationDerivative(
                variables=link.entry[:2], value=value, std_error=None, elasticity=value * link.entry[2] / pf
            )
            for link, value in by_correlation
        ],
    )


def rescaled(sensitivity: Sensitivity, factor: float) -> Sensitivity:
    """For a pf that is `factor` times as large, with the factor held."""
    scaled = sensitivity.model_dump()
    for derivative in (*scaled["gradient"], *scaled["correlation_gradient"]):
        if derivative["value"] is not None:
            derivative["value"] *= factor
    return Sensitivity.model_validate(scaled)


def _by_parameter(copula: GaussianCopula, link: Link, pulls: Floats, y: Floats) -> float:
    change = np.zeros(copula.matrix.shape)
    first, second = copula.positions(link)
    change[np.ix_(first, second)] = change[np.ix_(second, first)] = 1.0
    np.fill_diagonal(change, 0.0)
    return -float(np.sum(pulls[copula.rows] * (change @ y[copula.rows]))) / 2


def _nudge(variable: RandomVariable, moment: Moment) -> Nudge:
    """A plane, unlike a score function, follows a uniform variable's range as it moves."""
    if variable.stated.dist != "uniform":
        return Nudge.of(variable, moment)
    mean, std = variable.parent.moments
    shift = 1e-6 * std * np.array([moment == "mean", moment == "std"])
    down, up = (variable.with_moments(mean + sign * shift[0], std + sign * shift[1]) for sign in (-1, 1))
    return Nudge(variable, down, up, 2 * float(shift.sum()))


def _by_moment(
    space: InputSpace,
    name: str,
    moment: Moment,
    z: Floats,
    pulls: Floats,
    links: list[tuple[Link, float]],
    pf: float,
) -> Derivative:
    record = partial(Derivative, variable=name, parameter=moment, std_error=None)
    try:
        if name not in space.variables:
            raise NoScore("A constant has no distribution to differentiate. Give it a small scatter.")
        variable = space.variables[name]
        nudge = _nudge(variable, moment)
        x = variable.marginal.from_normal(z[variable.rows])
        with np.errstate(invalid="ignore"):
            moves = (nudge.up.to_normal(x) - nudge.down.to_normal(x)) / nudge.span
        if not np.isfinite(moves).all():
            raise NoScore("The design point lies at the very end of the variable's range.")
    except NoScore as reason:
        return record(value=None, elasticity=None, scaled=None, reason=str(reason))
    value = float(np.sum(pulls[variable.rows] * moves)) + sum(
        nudge.parameter_rate(link) * rate
        for link, rate in links
        if any(v is variable for v in link.variables)
    )
    mean, std = variable.parent.moments
    elasticity = value * (mean if moment == "mean" else std) / pf + 0.0
    return record(value=value + 0.0, elasticity=elasticity, scaled=value * std / pf + 0.0)

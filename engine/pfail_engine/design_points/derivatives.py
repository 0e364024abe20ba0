"""Derivatives of FORM's pf, from how a parameter moves the planes through standard space.

A point that keeps its physical values moves by δu = L⁻¹δz - L⁻¹ δR R⁻¹z / 2, up to a rotation, where R = LLᵀ
is the Gaussian copula's matrix. Under another copula, δu comes from its own transform.
pf changes by the normal part of that at each face's centroid, times the face's weight.
"""

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.multinormal import faces
from pfail_engine.probability.nataf import GaussianCopula, Link
from pfail_engine.probability.space import InputSpace
from pfail_engine.sensitivity.derivatives import Plan, Slope
from pfail_schemas.result import Sensitivity

_AT_THE_END = Slope(reason="The design point lies at the very end of the variable's range.")


def plane_sensitivity(space: InputSpace, planes: Planes, pf: float, *, parallel: bool) -> Sensitivity:
    """`pf` is the planes' probability, which must not be zero."""
    plan, regions = Plan(space), faces(planes, parallel=parallel)
    centroids = np.array([region.centroid for region in regions])
    # d log pf / d u at each centroid, (k, dim), and d log pf / d z, (dim, k).
    by_u = -np.array([[region.probability / pf] for region in regions]) * planes.alphas
    pulls, z = space.by_normal_scores(by_u, centroids), space.normal_scores(centroids)
    by_link = []
    if copula := space.copula:
        y = space.by_normal_scores(centroids, centroids)
        by_link = [_by_parameter(copula, link, pulls, y) for link in copula.links]
    with np.errstate(invalid="ignore"):
        values = [
            np.sum(pulls[nudge.variable.rows] * nudge.score_rate(z[nudge.variable.rows]))
            + nudge.through_links(plan.links, by_link)
            for nudge in plan.nudges
        ]
    values += [
        rate / link.curve.slope(link.parameter) for link, rate in zip(plan.links, by_link, strict=True)
    ]
    values += [
        np.sum(by_u.T * (nudge.up.decorrelate(z) - nudge.down.decorrelate(z))) / nudge.span
        for nudge in plan.copula_nudges
    ]
    values += [*-by_u.sum(axis=0)[plan.standard], *-np.sum(by_u * centroids, axis=0)[plan.standard]]
    return plan.report((Slope(float(value)) if np.isfinite(value) else _AT_THE_END for value in values), pf)


def rescaled(sensitivity: Sensitivity, factor: float) -> Sensitivity:
    """For a pf that is `factor` times as large, with the factor held."""
    scaled = sensitivity.model_dump()
    for kind in ("gradient", "correlation_gradient", "copula_gradient", "standard_gradient"):
        for derivative in scaled[kind]:
            if derivative["value"] is not None:
                derivative["value"] *= factor
    return Sensitivity.model_validate(scaled)


def _by_parameter(copula: GaussianCopula, link: Link, pulls: Floats, y: Floats) -> Floats:
    change = np.zeros(copula.matrix.shape)
    first, second = copula.positions(link)
    change[np.ix_(first, second)] = change[np.ix_(second, first)] = 1.0
    np.fill_diagonal(change, 0.0)
    return np.asarray(-np.sum(pulls[copula.rows] * (change @ y[copula.rows])) / 2)

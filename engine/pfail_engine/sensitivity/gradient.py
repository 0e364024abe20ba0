"""Derivatives of pf by the parameters of the inputs: pf times the mean score of failures."""

import math
from itertools import repeat

import numpy as np

from pfail_engine.arrays import Flags, Floats
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample, effective_size
from pfail_engine.sensitivity.boundary import FEWEST_POINTS, Boundaries, Fails
from pfail_engine.sensitivity.derivatives import Plan, Slope
from pfail_engine.sensitivity.scores import scores
from pfail_engine.sensitivity.weighted_mean import sample_weight, weighted_mean
from pfail_schemas.models import COUNTED_AS_FAILURES
from pfail_schemas.result import Sensitivity
from pfail_schemas.study import Study

_TOO_FEW = (
    "The variable's range moves, and too few failure points show what happens at its ends. Lower target_cov."
)


def gradient(
    space: InputSpace, sample: FailureSample, pf: float, cov: float, fails: Fails | None = None
) -> Sensitivity:
    """Every kind of derivative, in the study's order."""
    plan = Plan(space)
    if not (pf > 0 and sample_weight(sample) > 0):
        return plan.report(repeat(Slope(reason="No failure was found to learn from. Raise max_calls.")), pf)
    fluxes = {index: nudge.flux for index, nudge in enumerate(plan.nudges) if nudge.flux}
    boundaries = Boundaries(space, list(fluxes.values()), sample, fails)

    def all_scores(u: Floats) -> Floats:
        physical, (wide, narrow) = scores(space, plan.nudges, plan.copula_nudges, u), boundaries.scores(u)
        physical[list(fluxes)] += wide
        standard = u.T[plan.standard]
        return np.vstack([physical, standard, standard**2 - 1, wide - narrow]).T

    mean = weighted_mean(sample, all_scores)
    errors = np.full(len(mean.value), np.nan) if mean.std_error is None else mean.std_error
    count = len(errors) - len(fluxes)
    # Whatever noise cannot explain of the gap between the two strips is taken for bias.
    squared_bias = np.maximum(0, mean.value[count:] ** 2 - errors[count:] ** 2)
    errors[list(fluxes)] = np.sqrt(errors[list(fluxes)] ** 2 + squared_bias)
    slopes = list(map(_slope, mean.value[:count].tolist(), errors.tolist(), repeat(cov)))
    if effective_size(sample.points.weight) < FEWEST_POINTS:
        slopes = [Slope(reason=_TOO_FEW) if index in fluxes else slope for index, slope in enumerate(slopes)]
    return plan.report(slopes, pf)


def formula_test(study: Study, space: InputSpace) -> Fails | None:
    """None if the limit state needs the model."""
    if study.output_names:
        return None
    limit_state = LimitState(study)

    def fails(z: Floats) -> Flags:
        g = limit_state.evaluate(space.columns_at_scores(z))[0]
        return np.where(np.isnan(g), study.error_policy in COUNTED_AS_FAILURES, g <= 0)

    return fails


def _slope(value: float, error: float, cov: float) -> Slope:
    if not math.isfinite(value):
        return Slope(reason="The failure points lie too far in a tail for their score to be computed.")
    if not math.isfinite(error + cov):
        return Slope(value, reason="Too few independent failure points for an error bar. Raise max_calls.")
    # The variance of a product of two independent estimates.
    return Slope(value, math.hypot(error, value * cov, error * cov))

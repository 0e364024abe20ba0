"""Derivatives of pf by the inputs' moments and correlations: pf times the mean score of failures."""

import math
from functools import partial
from typing import NamedTuple, get_args

from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample
from pfail_engine.sensitivity.scores import Moment, NoScore, Nudge, scores
from pfail_engine.sensitivity.weighted_mean import sample_weight, weighted_mean
from pfail_schemas.result import CorrelationDerivative, Derivative

_MOMENTS: tuple[Moment, ...] = get_args(Moment)


class _Slope(NamedTuple):
    """A derivative of log pf, and the standard error of pf times it, over pf."""

    value: float | None = None
    std_error: float | None = None
    reason: str | None = None


def gradient(
    space: InputSpace, sample: FailureSample, pf: float, cov: float
) -> tuple[list[Derivative], list[CorrelationDerivative]]:
    """Two derivatives for each variable and one for each correlation entry, in the study's order."""
    nudges, slopes = _plan(space)
    estimates = _estimate(space, list(nudges.values()), sample, pf, cov)
    slopes.update(zip(nudges, estimates, strict=False))
    by_moment = [
        _by_moment(space, name, moment, slopes[name, moment], pf)
        for name in space.stated
        for moment in _MOMENTS
    ]
    by_correlation = [
        CorrelationDerivative(
            variables=link.entry[:2],
            value=_times(slope.value, pf),
            std_error=_times(slope.std_error, pf),
            elasticity=_times(slope.value, link.entry[2]),
            reason=slope.reason,
        )
        for link, slope in zip(
            space.copula.links if space.copula else [], estimates[len(nudges) :], strict=True
        )
    ]
    return by_moment, by_correlation


def _plan(space: InputSpace) -> tuple[dict[tuple[str, Moment], Nudge], dict[tuple[str, Moment], _Slope]]:
    """The derivatives that have a score, and the reasons of those that have none."""
    nudges, refusals = {}, {}
    for name in space.stated:
        for moment in _MOMENTS:
            try:
                if name not in space.variables:
                    raise NoScore("A constant has no density to differentiate. Give it a small scatter.")
                nudges[name, moment] = Nudge.of(space.variables[name], moment)
            except NoScore as reason:
                refusals[name, moment] = _Slope(reason=str(reason))
    return nudges, refusals


def _estimate(
    space: InputSpace, nudges: list[Nudge], sample: FailureSample, pf: float, cov: float
) -> list[_Slope]:
    if not (pf > 0 and sample_weight(sample) > 0):
        count = len(nudges) + (len(space.copula.links) if space.copula else 0)
        return [_Slope(reason="No failure was found to learn from. Raise max_calls.")] * count
    mean = weighted_mean(sample, partial(scores, space, nudges))
    errors = [math.nan] * len(mean.value) if mean.std_error is None else mean.std_error.tolist()
    return [_slope(value, error, cov) for value, error in zip(mean.value.tolist(), errors, strict=True)]


def _slope(value: float, error: float, cov: float) -> _Slope:
    if not math.isfinite(value):
        return _Slope(reason="The failure points lie too far in a tail for their score to be computed.")
    if not math.isfinite(error + cov):
        return _Slope(value, reason="Too few independent failure points for an error bar. Raise max_calls.")
    # The variance of a product of two independent estimates.
    return _Slope(value, math.hypot(error, value * cov, error * cov))


def _by_moment(space: InputSpace, name: str, moment: Moment, slope: _Slope, pf: float) -> Derivative:
    mean, std = space.variables[name].parent.moments if name in space.variables else (0.0, 0.0)
    return Derivative(
        variable=name,
        parameter=moment,
        value=_times(slope.value, pf),
        std_error=_times(slope.std_error, pf),
        elasticity=_times(slope.value, mean if moment == "mean" else std),
        scaled=_times(slope.value, std),
        reason=slope.reason,
    )


def _times(value: float | None, factor: float) -> float | None:
    # Adding zero turns -0.0 into 0.0.
    return None if value is None else value * factor + 0.0

"""Derivatives of log pf, however they were found, as the result reports them."""

from collections.abc import Iterable
from typing import Any, NamedTuple, get_args

from pfail_engine.probability.space import InputSpace
from pfail_engine.sensitivity.scores import Moment, NoScore, Nudge
from pfail_schemas.result import (
    CopulaDerivative,
    CorrelationDerivative,
    Derivative,
    Sensitivity,
    StandardDerivative,
)

_MOMENTS: tuple[Moment, ...] = get_args(Moment)


class Slope(NamedTuple):
    """A derivative of log pf, and the standard error of pf times it, over pf."""

    value: float | None = None
    std_error: float | None = None
    reason: str | None = None


class Plan:
    """The derivatives to be found, in order.

    They are by each of `nudges`, `links` and `copula_nudges`, then by the mean of each `standard` coordinate,
    and last by the standard deviation of each.
    """

    def __init__(self, space: InputSpace) -> None:
        self.space = space
        self._moments = {
            (name, moment): _nudge(space, name, moment) for name in space.stated for moment in _MOMENTS
        }
        self.nudges = [each for each in self._moments.values() if isinstance(each, Nudge)]
        self.links = space.copula.links if space.copula else []
        self.copula_nudges = [nudge for copula in space.copulas for nudge in copula.nudges()]
        # One harmonic of a process means nothing on its own.
        self.standard = [
            int(row)
            for variable in space.variables.values()
            if variable.stated.dist != "process"
            for row in variable.coordinates()
        ]

    def report(self, slopes: Iterable[Slope], pf: float) -> Sensitivity:
        found = iter(slopes)
        gradient = [
            self._by_moment(name, moment, next(found) if isinstance(each, Nudge) else each, pf)
            for (name, moment), each in self._moments.items()
        ]
        by_correlation = [
            CorrelationDerivative(
                variables=link.entry[:2], **_figures(next(found), pf, elasticity=link.entry[2])
            )
            for link in self.links
        ]
        by_copula = [
            CopulaDerivative(
                variables=stated.variables,
                parameter=name,
                **_figures(next(found), pf, elasticity=stated.parameters[name]),
            )
            for stated, name, *_ in self.copula_nudges
        ]
        standard = {(row, moment): next(found) for moment in _MOMENTS for row in self.standard}
        return Sensitivity(
            gradient=gradient,
            correlation_gradient=by_correlation,
            copula_gradient=by_copula,
            standard_gradient=[
                StandardDerivative(
                    variable=self.space.labels[row], parameter=moment, **_figures(slope, pf, scaled=1.0)
                )
                for (row, moment), slope in sorted(standard.items())
            ],
        )

    def _by_moment(self, name: str, moment: Moment, slope: Slope, pf: float) -> Derivative:
        variable = self.space.variables.get(name)
        mean, std = variable.parent.moments if variable else (0.0, 0.0)
        figures = _figures(slope, pf, elasticity=mean if moment == "mean" else std, scaled=std)
        return Derivative(variable=name, parameter=moment, **figures)


def _nudge(space: InputSpace, name: str, moment: Moment) -> Nudge | Slope:
    """Or the answer, where it needs no failure point."""
    if name not in space.variables:
        return Slope(reason="A constant has no density to differentiate. Give it a small scatter.")
    try:
        nudge = Nudge.of(space.variables[name], moment)
    except NoScore as reason:
        return Slope(reason=str(reason))
    return Slope(0.0, 0.0) if nudge.changes_nothing else nudge


def _figures(slope: Slope, pf: float, **factors: float) -> dict[str, Any]:
    figures = {name: _times(slope.value, factor) for name, factor in {"value": pf, **factors}.items()}
    return {**figures, "std_error": _times(slope.std_error, pf), "reason": slope.reason}


def _times(value: float | None, factor: float) -> float | None:
    # Adding zero turns -0.0 into 0.0.
    return None if value is None else value * factor + 0.0

"""A question about other distribution parameters, as the study file and the API state it."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pfail_schemas.base import Record
from pfail_schemas.errors import StudyError
from pfail_schemas.numbers import AS_WRITTEN, LARGEST_PLAIN_COV, Real
from pfail_schemas.wording import suggestion

_ParameterName = Literal[
    "mean",
    "std",
    "cov",
    "log_mean",
    "log_std",
    "shape",
    "scale",
    "rate",
    "location",
    "lower",
    "mode",
    "upper",
    "truncate",
]


def _known(name: Any) -> Any:
    if name not in (names := get_args(_ParameterName)):
        raise ValueError(f"There is no parameter '{name}'. {suggestion(name, names)}")
    return name


Parameter = Annotated[_ParameterName, BeforeValidator(_known)]
Setting = Real | tuple[Real | None, Real | None]


def _plain_cov(settings: dict[str, Any]) -> dict[str, Any]:
    if isinstance(cov := settings.get("cov"), float) and cov >= LARGEST_PLAIN_COV:
        raise ValueError(
            f"A cov of {cov:g} is {100 * cov:g}%. Write {cov / 100:g} for {cov:g}%, or give std."
        )
    return settings


Changes = dict[str, Annotated[dict[Parameter, Setting], AfterValidator(_plain_cov)]]

_MOST_POINTS = 101
_DEFAULT_POINTS = 11


class Sweep(Record):
    """One parameter at each of `values`, or at evenly spaced `points` `between` two ends."""

    variable: str
    parameter: Parameter
    values: Annotated[tuple[Real, ...], Field(min_length=1, max_length=_MOST_POINTS)] | None = None
    between: tuple[Real, Real] | None = None
    points: Annotated[int, Field(ge=2, le=_MOST_POINTS), AS_WRITTEN] | None = None

    @property
    def grid(self) -> tuple[float, ...]:
        if self.between is None:
            return self.values or ()
        (first, last), steps = self.between, (self.points or _DEFAULT_POINTS) - 1
        return tuple((first * (steps - step) + last * step) / steps for step in range(steps + 1))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.values is None) == (self.between is None) or (self.values and self.points):
            raise StudyError.at("", "Give either values: [6, 6.5, 7], or between: [6, 7] with points.")
        return self


class WhatIfRequest(Record):
    """`set` gives variables new parameters, which also hold all along a `sweep`."""

    set: Changes = Field(default_factory=dict)
    sweep: Sweep | None = None

    def at(self, value: float) -> Changes:
        """The changes at one point of the sweep."""
        assert self.sweep is not None
        name = self.sweep.variable
        return {**self.set, name: {**self.set.get(name, {}), self.sweep.parameter: value}}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.sweep or any(self.set.values())):
            raise StudyError.at("", "Nothing is changed. Give a sweep, or set as in set: {R: {mean: 6.5}}.")
        if self.sweep and self.sweep.parameter in self.set.get(self.sweep.variable, {}):
            raise StudyError.at("sweep", "This parameter is both set and swept. Keep one of the two.")
        return self

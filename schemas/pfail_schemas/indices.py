"""Sobol and robustness indices: how they are asked for, and how they are reported."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from pfail_schemas.base import Interval, Record
from pfail_schemas.errors import StudyError
from pfail_schemas.numbers import AS_WRITTEN
from pfail_schemas.wording import suggestion

DEFAULT_FACTOR = 2.0

SensitivityName = Literal["gradient", "sobol", "robustness"]
Estimator = Literal["formula", "surrogate", "failure_points"]


class Perturbation(Record):
    """How far the distributions may be off: `delta` itself, or the `factor` by which pf may grow."""

    delta: Annotated[float, Field(gt=0, lt=1), AS_WRITTEN] | None = None
    factor: Annotated[float, Field(gt=1), AS_WRITTEN] | None = None

    @model_validator(mode="after")
    def _one_of_the_two(self) -> Self:
        if self.delta and self.factor:
            raise StudyError.at("factor", "delta and factor each fix the other. Keep one of the two.")
        return self


class RobustnessOptions(Perturbation):
    name: Literal["robustness"]


def _read_entry(entry: Any) -> Any:
    """Any name may be written as {name: ...}, as a method's may."""
    if isinstance(entry, dict):
        if entry.get("name") == "robustness":
            return entry
        if set(entry) != {"name"}:
            raise ValueError("Only robustness has options. Write them as {name: robustness, factor: 3}.")
        entry = entry["name"]
    names = get_args(SensitivityName)
    if entry not in names and not isinstance(entry, RobustnessOptions):
        raise ValueError(f"'{entry}' is not a kind of sensitivity. {suggestion(str(entry), names)}")
    return entry


SensitivityEntry = Annotated[
    Annotated[SensitivityName, Tag("name")] | Annotated[RobustnessOptions, Tag("robustness")],
    Discriminator(lambda entry: "name" if isinstance(entry, str) else "robustness"),
    BeforeValidator(_read_entry),
]


class SensitivityRequest(Perturbation):
    """Which indices to work out. With neither `delta` nor `factor`, delta is found so that pf doubles."""

    sobol: bool = True
    robustness: bool = True

    @classmethod
    def of(cls, entries: tuple[SensitivityEntry, ...]) -> Self | None:
        """What a study's `sensitivity` list asks for, if it asks for any index."""
        options = [entry for entry in entries if isinstance(entry, RobustnessOptions)]
        sobol, robustness = "sobol" in entries, "robustness" in entries or bool(options)
        sizes = options[0].model_dump(exclude={"name"}) if options else {}
        return cls(sobol=sobol, robustness=robustness, **sizes) if sobol or robustness else None

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if not (self.sobol or self.robustness):
            raise StudyError.at("sobol", "Nothing is asked for. Ask for sobol, robustness or both.")
        if not self.robustness and (self.delta or self.factor):
            field = "delta" if self.delta else "factor"
            raise StudyError.at(field, f"Only the robustness indices use {field}. Ask for them, or drop it.")
        return self


class SobolIndex(Record):
    """Shares of the variance of the failure indicator, or the `reason` one is missing.

    `variable` names a variable, a group of dependent ones, or an element of the vector `part_of`.
    """

    variable: str
    first: float | None
    first_ci95: Interval | None
    total: float | None
    total_ci95: Interval | None
    by: Estimator
    part_of: str | None = None
    reason: str | None = None


class RobustnessIndex(Record):
    """Shares of the worst-case growth of pf. Rows are named as those of the Sobol indices."""

    variable: str
    individual: float
    individual_ci95: Interval
    total: float
    total_ci95: Interval
    part_of: str | None = None


class WorstCase(Record):
    """A variable's `stated` and `worst` densities at the values `x`, and the worst one's moments, in its unit."""

    variable: str
    unit: str | None
    mean: float | None
    std: float | None
    x: list[float]
    stated: list[float]
    worst: list[float]


class Robustness(Record):
    """If every mean and standard deviation in standard space may be off by `delta`, pf may grow by `factor`.

    Where the sample cannot tell, `indices` is empty and `reason` says why.
    """

    delta: float | None
    delta_ci95: Interval | None = None
    """Only where delta was found."""
    factor: float | None
    factor_ci95: Interval | None = None
    """Only where delta was given."""
    worst_pf: float | None = None
    indices: list[RobustnessIndex] = Field(default_factory=list)
    worst_case: list[WorstCase] = Field(default_factory=list)
    reason: str | None = None

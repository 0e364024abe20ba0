"""Time in a study: the spectrum of a process, what is asked about time, and what is answered."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pfail_schemas.base import Interval, Record
from pfail_schemas.errors import StudyError
from pfail_schemas.numbers import AS_WRITTEN, NonNegative, Positive

DESIGN_POINT_METHODS = ("form", "sorm")
"""They draw no sample, so their outcrossing rate is Koo's."""


class Kaimal(Record):
    """Turbulence, carried along at the process's mean speed."""

    name: Literal["kaimal"]
    length_scale: Positive


class Jonswap(Record):
    """Sea waves."""

    name: Literal["jonswap"]
    peak_period: Positive
    gamma: Annotated[float, Field(ge=1, le=20), AS_WRITTEN] = 3.3


class SpectrumTable(Record):
    """Pairs of a frequency and a one-sided density, joined by straight lines."""

    name: Literal["table"]
    points: tuple[tuple[NonNegative, NonNegative], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.points) < 2 or any(low[0] >= high[0] for low, high in pairwise(self.points)):
            raise StudyError.at("points", "Give two or more [frequency, density], by rising frequency.")
        if not any(density for _, density in self.points):
            raise StudyError.at("points", "Every density is 0. Give the process some variance.")
        return self


Spectrum = Annotated[Kaimal | Jonswap | SpectrumTable, Field(discriminator="name")]


def harmonic_names(process: str) -> tuple[str, str, str]:
    """The vectors that come with a process: its cosine and sine amplitudes, and its angular frequencies."""
    return f"{process}_cos", f"{process}_sin", f"{process}_omega"


class Time(Record):
    """Asks for the outcrossing rate and, with a `duration`, for the bound on pf over it."""

    duration: Positive | None = None
    step: Positive | None = None


class TimeResult(Record):
    outcrossing_rate: float | None
    cov: float | None = None
    ci95: Interval | None = None
    by: Literal["sampling", "koo"]
    step: float | None = None
    calls: int = 0
    """Those of the result's calls that went into the rate."""
    duration: float | None = None
    pf_bound: float | None = None
    """pf plus the rate times the duration: at least the probability of a failure within it."""
    pf_bound_ci95: Interval | None = None

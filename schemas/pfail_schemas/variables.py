"""A random variable as the study states it, and as it was understood."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from pfail_schemas.base import Record
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import AS_WRITTEN, Cov, NonNegative, Positive, Real
from pfail_schemas.processes import Kaimal, Spectrum, SpectrumTable, harmonic_names
from pfail_schemas.wording import listed

Text = Annotated[str, Field(coerce_numbers_to_str=True)]
Truncation = tuple[Real | None, Real | None]

Dist = Literal[
    "normal",
    "lognormal",
    "gumbel",
    "gumbel_min",
    "weibull",
    "frechet",
    "gamma",
    "exponential",
    "rayleigh",
    "beta",
    "uniform",
    "triangular",
    "constant",
    "process",
]
DIST_SPELLINGS: dict[str, Dist] = {dist.replace("_", ""): dist for dist in get_args(Dist)}
DIST_SPELLINGS |= {"gaussian": "normal", "fréchet": "frechet"}


def dist_named(text: str) -> Dist | None:
    """`LogNormal` and `log-normal` are `lognormal`."""
    return DIST_SPELLINGS.get(re.sub(r"[\s_-]", "", text.lower()))


@dataclass(frozen=True)
class _Form:
    """One way to state a distribution. `cov` may stand for `std`."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def fits(self, given: set[str]) -> bool:
        return set(self.required) == given - set(self.optional)

    def __str__(self) -> str:
        return listed(self.required).replace("and std", "and std (or cov)")


def _forms(*ways: str, optional: str = "") -> tuple[_Form, ...]:
    return tuple(_Form(tuple(way.split()), tuple(optional.split())) for way in ways)


FORMS: dict[Dist, tuple[_Form, ...]] = {
    "normal": _forms("mean std"),
    "lognormal": _forms("mean std", "log_mean log_std", optional="location"),
    "gumbel": _forms("mean std", "location scale"),
    "gumbel_min": _forms("mean std", "location scale"),
    "weibull": _forms("mean std", "shape scale", optional="location"),
    "frechet": _forms("mean std", "shape scale", optional="location"),
    "gamma": _forms("mean std", "shape scale", "shape rate", optional="location"),
    "exponential": _forms("mean", "rate", "scale", optional="location") + _forms("mean std"),
    "rayleigh": _forms("mean", "scale", optional="location") + _forms("mean std"),
    "beta": _forms("mean std", "shape", optional="lower upper"),
    "uniform": _forms("lower upper", "mean std"),
    "triangular": _forms("lower mode upper", "mean std"),
    "constant": _forms("value"),
    "process": _forms("mean std spectrum harmonics frequencies", "mean spectrum harmonics frequencies"),
}
_NOT_PARAMETERS = {"dist", "truncate", "size", "unit"}


class Variable(Record):
    """A distribution and one set of its parameters, which describe it before any truncation."""

    dist: Dist
    mean: Real | None = None
    std: Positive | None = None
    cov: Cov | None = None
    log_mean: Real | None = None
    log_std: Positive | None = None
    shape: Positive | tuple[Positive, Positive] | None = None
    scale: Positive | None = None
    rate: Positive | None = None
    location: Real | None = None
    lower: Real | None = None
    mode: Real | None = None
    upper: Real | None = None
    value: Real | None = None
    spectrum: Spectrum | None = None
    harmonics: Annotated[int, Field(ge=1, le=5000), AS_WRITTEN] | None = None
    frequencies: tuple[NonNegative, Positive] | None = None
    truncate: Truncation | None = None
    size: Annotated[int, Field(ge=1, le=100_000), AS_WRITTEN] | None = None
    unit: Text | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that were given, with `cov` turned into `std`."""
        given = self.model_dump(exclude_none=True, exclude=_NOT_PARAMETERS)
        if "cov" in given:
            given["std"] = given.pop("cov") * abs(given.get("mean", 0))
        return given

    @property
    def array_shape(self) -> tuple[int, ...]:
        return () if self.size is None else (self.size,)

    def input_shapes(self, name: str) -> dict[str, tuple[int, ...]]:
        """What models and formulas get from it: itself, and for a process its harmonics too."""
        harmonics = dict.fromkeys(harmonic_names(name), (self.harmonics,)) if self.harmonics else {}
        return {name: self.array_shape, **harmonics}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if faults := [*self._parameter_faults(), *self._truncation_faults()] or [*self._process_faults()]:
            raise StudyError(faults)
        return self

    def _parameter_faults(self) -> Iterator[Fault]:
        forms, given = FORMS[self.dist], self.parameters
        if self.std is not None and self.cov is not None:
            yield Fault("cov", "Both std and cov are given. Keep one of them.")
        elif self.cov is not None and self.mean == 0:
            yield Fault("cov", "cov is std over the mean, and the mean is 0. Give std instead.")
        elif not any(form.fits(set(given)) for form in forms):
            stated = listed(self.model_dump(exclude_none=True, exclude=_NOT_PARAMETERS) or ["none"])
            ways = ", or ".join(map(str, forms))
            yield Fault("", f"The {self.dist} distribution takes {ways}. This one has {stated}.")
        elif "shape" in given and isinstance(self.shape, tuple) != (self.dist == "beta"):
            wanted = "two numbers, as in [2, 5]" if self.dist == "beta" else "one number"
            yield Fault("shape", f"The shape of a {self.dist} distribution is {wanted}.")

    def _process_faults(self) -> Iterator[Fault]:
        if self.frequencies is None:
            return
        for key in ("size", "truncate"):
            if getattr(self, key) is not None:
                yield Fault(key, f"A process is one Gaussian quantity, and takes no {key}. Remove it.")
        if self.frequencies[0] >= self.frequencies[1]:
            yield Fault("frequencies", "Write [low, high] in Hz, with low below high.")
        if "std" not in self.parameters and not isinstance(self.spectrum, SpectrumTable):
            yield Fault("", "Only a table has a variance of its own. Give std (or cov).")
        if isinstance(self.spectrum, Kaimal) and self.parameters["mean"] <= 0:
            yield Fault("mean", "Kaimal's spectrum needs the mean wind speed. Give a mean above 0.")

    def _truncation_faults(self) -> Iterator[Fault]:
        if self.truncate is None:
            return
        low, high = self.truncate
        if self.dist == "constant":
            yield Fault("truncate", "A constant cannot be truncated. Remove truncate.")
        elif low is not None and high is not None and low >= high:
            yield Fault(
                "truncate", f"{low:g} is not below {high:g}. Write [low, high], with null for an open side."
            )


class VariableSummary(Record):
    """Moments and quantiles are those after truncation; a moment that does not exist is null."""

    name: str
    dist: Dist
    size: int | None
    unit: str | None
    mean: float | None
    std: float | None
    median: float
    low_quantile: float = Field(description="The 0.1% quantile.")
    high_quantile: float = Field(description="The 99.9% quantile.")
    parameters: dict[str, float] = Field(description="The native parameters, before truncation.")
    truncate: tuple[float | None, float | None] | None

"""What the methods built on design points report."""

from typing import Literal

from pydantic import Field

from pfail_schemas.base import Record


class Coordinate(Record):
    variable: str
    value: float
    """In the variable's own units."""
    u: float
    alpha: float
    """Positive for a load and negative for a resistance. It allows for correlation."""
    importance: float
    """The square of alpha. The factors of a point sum to 1."""


class DesignPointReport(Record):
    """`beta` and `pf` are FORM's, for this point alone."""

    beta: float
    pf: float
    mode: int | None = None
    """Which component of the system's min or max it was found on, counted from 0."""
    variables: list[Coordinate]


class Linearisation(Record):
    design_points: list[DesignPointReport] = Field(default_factory=list)
    """The most probable first."""
    reason: str | None = None
    """Why there is none."""
    first_point_calls: int | None = None
    combination: Literal["single", "series", "parallel"] | None = None
    """How pf comes from the planes: there is one, or it is their union, or their intersection."""
    plane_betas: list[float] = Field(default_factory=list)
    plane_correlation: list[list[float]] = Field(default_factory=list)


class FormDetails(Linearisation):
    kind: Literal["form"] = "form"


class Approximation(Record):
    """A second-order probability and its index, or the `reason` that the formula does not apply."""

    pf: float | None = None
    beta: float | None = None
    reason: str | None = None


class SecondOrder(Record):
    """One design point. A curvature is positive where the failure domain is smaller than FORM's."""

    curvatures: list[float] | None
    breitung: Approximation
    hohenbichler: Approximation
    tvedt: Approximation
    exact: Approximation
    """The probability beyond the paraboloid with these curvatures."""
    saddle_point: Approximation


class SormDetails(Linearisation):
    kind: Literal["sorm"] = "sorm"
    form_pf: float | None = None
    second_order: list[SecondOrder] = Field(default_factory=list)
    """In the order of `design_points`."""

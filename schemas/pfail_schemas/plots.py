"""What the plots of a finished study show beyond its result. The engine works it out once."""

from typing import Literal

from pfail_schemas.base import Record

PointKind = Literal["safe", "failure", "no value"]


class Density(Record):
    """One input's stated density at `x`, and its density given failure between each two `edges`."""

    variable: str
    unit: str | None
    x: list[float]
    stated: list[float]
    edges: list[float]
    given_failure: list[float]


class Axis(Record):
    """An input that points can be plotted against. `held` is its value in the other inputs' slices."""

    variable: str
    unit: str | None
    grid: list[float]
    held: float
    design_points: list[float]


class Cloud(Record):
    """Some of the `count` evaluated points of one kind, as one list of values for each axis."""

    kind: PointKind
    count: int
    values: list[list[float]]


class Slice(Record):
    """Has the sign of the limit state: `g[j][i]` is at the i-th grid value of axis `x` and the j-th of `y`."""

    x: int
    y: int
    g: list[list[float | None]]


class Moments(Record):
    """Those that a what-if can change. `std` is fixed by the mean unless it is `free`."""

    variable: str
    unit: str | None
    mean: float
    std: float
    free: bool


class Plots(Record):
    """Each list starts with the input that failure shifts most."""

    dimension: int
    densities: list[Density]
    axes: list[Axis]
    clouds: list[Cloud]
    slices: list[Slice]
    sliced: Literal["formula", "surrogate"] | None
    held_at: Literal["the first design point", "the most probable failure point found", "their medians"]
    moments: list[Moments]

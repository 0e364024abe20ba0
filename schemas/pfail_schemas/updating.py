"""What the methods that sample around design points report."""

from typing import Literal

from pydantic import Field

from pfail_schemas.base import Record
from pfail_schemas.design_points import DesignPointReport

UpdateName = Literal["importance_sampling", "line_sampling", "curvature_sampling"]


class UpdateDetails(Record):
    """pf is `approximation` times `correction_factor`."""

    kind: UpdateName
    design_points: list[DesignPointReport] = Field(default_factory=list)
    """The most probable first."""
    reason: str | None = None
    """Why there is none."""
    approximation: float | None = None
    """The probabilities beyond the design points' planes, or for curvature_sampling their paraboloids, summed."""
    correction_factor: float | None = None
    samples: int = 0
    """Points, or lines."""
    effective_samples: float = 0.0
    """The number of equally weighted failure points that would be as informative."""
    sampling_calls: int = 0
    """The calls made after the design points and their curvatures were found."""

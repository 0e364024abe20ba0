"""What the engine asks of whoever runs the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pfail_engine.arrays import Floats

Columns = Mapping[str, Floats]
"""Values by name, one row a point: shape (n,) for a scalar and (n, size) for a vector."""


def point_of(columns: Columns, row: int) -> dict[str, float | list[float]]:
    return {name: column[row].tolist() for name, column in columns.items()}


@dataclass(frozen=True)
class Request:
    """One round of points, in physical units. Unless the model is vectorized, no point is asked twice."""

    round: int
    """Counts from 1."""
    inputs: Columns
    """Every variable, constants included, in the study's order."""
    trial: bool = False
    """The method handles a failed run itself, so none may stop the study."""

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def point(self, row: int) -> dict[str, float | list[float]]:
        return point_of(self.inputs, row)


@dataclass(frozen=True)
class Runs:
    """The model's outputs for a request, row for row. The rows of failed runs are ignored."""

    outputs: Columns
    errors: Mapping[int, str] = field(default_factory=dict)
    """Why each failed row failed."""
    reused: int = 0
    """How many rows came from the store."""


RunModel = Callable[[Request], Runs]


@dataclass(frozen=True)
class GoalChange:
    """A new target and budget, in force once `after_round` rounds are answered, so a replay keeps its path."""

    after_round: int
    target_cov: float
    max_calls: int


@dataclass(frozen=True)
class Start:
    """What a study has in hand before its method asks for anything."""

    runs: Columns = field(default_factory=dict)
    """The inputs and outputs of successful runs, for a surrogate to learn from."""
    spent: tuple[int, ...] = ()
    """The calls in each round of a path that the study had to leave. They still count."""
    failed_calls: int = 0
    """How many of those failed."""

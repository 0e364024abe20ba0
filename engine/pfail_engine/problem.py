"""What a method may know of a study besides the values it asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pfail_engine.limit_state import System
from pfail_engine.probability.space import InputSpace
from pfail_engine.surrogate.design import Design
from pfail_schemas.models import ErrorPolicy


@dataclass(frozen=True)
class Problem:
    space: InputSpace
    system: System | None
    earlier: Design | None = None
    """Runs of the same model that are already paid for, if the study asks to start from them."""
    rounding: Mapping[str, float] = field(default_factory=dict)
    """The step to which the model's templates round each variable, in its standard deviations."""
    error_policy: ErrorPolicy = "stop"

    @property
    def dim(self) -> int:
        return self.space.dim

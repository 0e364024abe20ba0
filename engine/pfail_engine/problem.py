"""What a method may know of a study besides the values it asks for."""

from dataclasses import dataclass

from pfail_engine.limit_state import System
from pfail_engine.probability.space import InputSpace
from pfail_engine.surrogate.design import Design
from pfail_schemas.models import Model


@dataclass(frozen=True)
class Problem:
    space: InputSpace
    system: System | None
    earlier: Design | None = None
    """Runs of the same model that are already paid for, if the study asks to start from them."""
    model: Model | None = None
    """Only for how its templates round the variables."""

    @property
    def dim(self) -> int:
        return self.space.dim

"""What a method may know of a study besides the values it asks for."""

from dataclasses import dataclass

from pfail_engine.limit_state import System
from pfail_engine.probability.space import InputSpace


@dataclass(frozen=True)
class Problem:
    space: InputSpace
    system: System | None

    @property
    def dim(self) -> int:
        return self.space.dim

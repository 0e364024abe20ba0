"""A run, as it comes from a worker and as the store keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pfail_engine.runs import Columns


@dataclass(frozen=True)
class Run:
    """One call of the model: at one point or, if the model is vectorized, at a block of them."""

    inputs: Columns
    outputs: Columns
    worker: str
    seconds: float
    errors: Mapping[int, str] = field(default_factory=dict)
    """Why each failed row failed."""
    log: str = ""
    exit_status: int | None = None

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def has(self, outputs: Sequence[str]) -> bool:
        """Whether each of these outputs is known at every point."""
        return all(name in self.outputs and np.isfinite(self.outputs[name]).all() for name in outputs)

    def reason(self, row: int) -> str:
        log = self.log.strip()
        return f"{self.errors[row]}\nThe end of its log:\n{log}" if log else self.errors[row]

"""What a method aims for, and what it may still spend."""

import sys
from collections.abc import Callable, Sequence

from pfail_engine.runs import GoalChange
from pfail_schemas.result import Progress


class Goal:
    """Methods read the target and budget afresh after each round, because a resumed study changes them."""

    def __init__(
        self,
        target_cov: float,
        max_calls: int,
        changes: Sequence[GoalChange] = (),
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.calls = 0
        self.rounds = 0
        self.changes = 0
        """How many changes have come into force."""
        self._pending = list(changes)
        self._on_progress = on_progress
        self._phase = "starting"
        self._pf: float | None = None
        self._cov: float | None = None
        self._apply_changes()

    @classmethod
    def unlimited(cls) -> "Goal":
        """For work on a surrogate, which costs no calls."""
        return cls(0.0, sys.maxsize)

    @property
    def remaining(self) -> int:
        return max(0, self.max_calls - self.calls)

    def is_met(self, cov: float | None) -> bool:
        return cov is not None and cov <= self.target_cov

    def spend(self, calls: int) -> None:
        """Count one answered round."""
        self.calls += calls
        self.rounds += 1
        self._apply_changes()
        self._publish()

    def report(self, phase: str, pf: float | None = None, cov: float | None = None) -> None:
        """Say what the method is doing. The last estimate stands until a new one is given."""
        self._phase = phase
        if pf is not None:
            self._pf, self._cov = min(pf, 1.0), cov
        self._publish()

    def _apply_changes(self) -> None:
        while self._pending and self._pending[0].after_round <= self.rounds:
            change = self._pending.pop(0)
            self.changes += 1
            self.target_cov, self.max_calls = change.target_cov, change.max_calls

    def _publish(self) -> None:
        if self._on_progress:
            counts = {"calls": self.calls, "max_calls": self.max_calls, "rounds": self.rounds}
            self._on_progress(Progress(phase=self._phase, pf=self._pf, cov=self._cov, **counts))

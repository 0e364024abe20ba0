"""A study's progress, written seldom enough to cost nothing."""

import time

from pfail_schemas.result import Progress, Result
from pfail_services.store.claims import Claim

_INTERVAL_SECONDS = 0.25


class Reporter:
    """Joins what the engine says between rounds to the count of runs within a round."""

    def __init__(self, claim: Claim, budget: int) -> None:
        self._claim = claim
        self._engine = Progress(phase="starting", calls=0, max_calls=budget, rounds=0)
        self._rows = 0
        self._written: Progress | None = None
        self._due = 0.0

    def from_engine(self, progress: Progress) -> None:
        # A replay passes through the earlier budgets, which are of no interest any more.
        self._engine = progress.model_copy(update={"max_calls": self._engine.max_calls})
        self.write()

    def count_from(self, rows: int) -> None:
        self._rows = rows

    def add_rows(self, rows: int) -> None:
        self._rows += rows

    def write(self, obstacle: str | None = None, in_flight: int = 0) -> None:
        """Write what has changed, if it is time to or a new phase has begun."""
        phase = obstacle or self._engine.phase
        if self._written and self._written.phase == phase and time.monotonic() < self._due:
            return
        progress = self._engine.model_copy(
            update={"phase": phase, "calls": max(self._engine.calls, self._rows), "in_flight": in_flight}
        )
        if progress != self._written:
            self._claim.report(progress)
            self._written, self._due = progress, time.monotonic() + _INTERVAL_SECONDS

    def final(self, result: Result) -> Progress:
        figures = result.model_dump(include={"calls", "rounds", "pf", "cov"})
        return Progress(phase="done", max_calls=self._engine.max_calls, **figures)

"""Who gets the next free slot. Dask is never given more tasks than it has slots, so it never chooses."""

import threading
from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Applicant:
    """A study that wants slots. `wake` is set when it should ask again."""

    team: str
    study_id: str
    wake: threading.Event = field(default_factory=threading.Event)


class Admission:
    def __init__(self) -> None:
        self.slots = 0
        self._held: Counter[Applicant] = Counter()
        self._waiting: list[Applicant] = []
        self._lock = threading.Lock()

    def resize(self, slots: int) -> None:
        with self._lock:
            self.slots = slots
            self._wake_next()

    def admit(self, applicant: Applicant) -> bool:
        """Take a slot, or else wait in line until admitted or withdrawn."""
        with self._lock:
            if applicant not in self._waiting:
                self._waiting.append(applicant)
            admitted = self._next() is applicant
            if admitted:
                self._waiting.remove(applicant)
                self._held[applicant] += 1
            self._wake_next()
            return admitted

    def occupy(self, applicant: Applicant) -> None:
        """Count a task that is running already, free slot or not."""
        with self._lock:
            self._held[applicant] += 1

    def release(self, applicant: Applicant) -> None:
        with self._lock:
            self._held -= Counter([applicant])
            self._wake_next()

    def withdraw(self, applicant: Applicant) -> None:
        with self._lock:
            if applicant in self._waiting:
                self._waiting.remove(applicant)
                self._wake_next()

    def _next(self) -> Applicant | None:
        """The policy: the study that holds the fewest slots, and among those the one longest in line."""
        if self._held.total() >= self.slots:
            return None
        return min(self._waiting, key=self._held.__getitem__, default=None)

    def _wake_next(self) -> None:
        if applicant := self._next():
            applicant.wake.set()

"""Getting a study's runs made on the cluster, and storing each as it ends."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from pfail_engine.runs import Columns
from pfail_schemas.errors import StudyFailed
from pfail_schemas.models import Model
from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.flights import Flight, Flights, JobLost
from pfail_services.cluster.job import JOB_SECONDS, Job, Report
from pfail_services.coordinator.stop import Stop
from pfail_services.run import Run
from pfail_services.store.runs import StudyRuns

_POLL_SECONDS = 0.1
_KILL_SECONDS = 10
_LOSSES_IN_A_ROW = 5
_SMALL_ARCHIVE_BYTES = 2**16


@dataclass(frozen=True)
class Solver:
    """A model, its files, and the outputs that the study needs of it."""

    model: Model
    archive: bytes
    outputs: tuple[str, ...]


@dataclass
class _Batch:
    round: int
    waiting: deque[Columns]
    stop_at_failure: bool
    sent: dict[Flight, Job] = field(default_factory=dict)
    halted: bool = False
    send_archive: bool = False


class Dispatch:
    """`on_wait` is called often, with the reason if no run can start."""

    def __init__(
        self,
        cluster: Cluster,
        applicant: Applicant,
        solver: Solver,
        runs: StudyRuns,
        stop: Stop,
        on_wait: Callable[[str | None], None],
    ) -> None:
        self._cluster, self._applicant, self._solver = cluster, applicant, solver
        self._runs, self._stop, self._on_wait = runs, stop, on_wait
        self._flights = Flights(cluster, applicant)
        self._runs_per_job = 1
        self._most_flights = 1
        self._losses = 0

    def start(self) -> None:
        """Connect, and store what an earlier coordinator left running, so that it is not run again."""
        while (client := self._cluster.connect()) is None:
            self._wait("waiting for the scheduler")
        if not self._cluster.is_local:
            self._flights.adopt(client)
        while self._flights:
            self._store_remaining()
            self._wait(None)

    def run(self, round_: int, inputs: Iterable[Columns], *, stop_at_failure: bool) -> Iterator[Run]:
        """Yields runs once they are stored. After a failure that stops, only those in flight still follow."""
        batch = _Batch(round_, deque(inputs), stop_at_failure)
        while True:
            for flight in self._flights:
                if flight.is_over:
                    yield from self._land(batch, flight)
            obstacle = self._launch(batch)
            if not self._flights and (batch.halted or not batch.waiting):
                return
            self._wait(obstacle)

    def close(self) -> None:
        """Kill the solvers and store what had ended, unless the next coordinator can collect them."""
        self._cluster.admission.withdraw(self._applicant)
        try:
            if self._stop.cancelled or self._cluster.is_local:
                self._kill()
        finally:
            for flight in self._flights:
                self._flights.leave(flight)

    def _launch(self, batch: _Batch) -> str | None:
        admission = self._cluster.admission
        while batch.waiting and not batch.halted:
            self._stop.check()
            if (client := self._cluster.connect()) is None:
                return "waiting for the scheduler"
            if not admission.admit(self._applicant):
                return None if admission.slots or self._cluster.is_local else "waiting for a worker"
            job = self._next_job(batch)
            if (flight := self._flights.launch(client, job)) is None:
                self._count_loss("the scheduler did not take it")
                batch.waiting.extendleft(reversed(job.inputs))
                return None
            batch.sent[flight] = job
        admission.withdraw(self._applicant)
        return None

    def _next_job(self, batch: _Batch) -> Job:
        # An even share of what is unfinished, so that a round's last jobs end together.
        unfinished = len(batch.waiting) + sum(len(job.inputs) for job in batch.sent.values())
        share = math.ceil(unfinished / max(self._cluster.admission.slots, 1))
        inputs = [batch.waiting.popleft() for _ in range(min(self._runs_per_job, share, len(batch.waiting)))]
        solver = self._solver
        archive = solver.archive if batch.send_archive or len(solver.archive) < _SMALL_ARCHIVE_BYTES else None
        return Job(solver.model, solver.outputs, batch.round, inputs, batch.stop_at_failure, archive)

    def _land(self, batch: _Batch, flight: Flight) -> list[Run]:
        job = batch.sent.pop(flight)
        try:
            report = flight.report()
            self._losses = 0
        except JobLost as loss:
            report = Report(job.round, [])
            self._count_loss(str(loss))
        self._runs.record(report.round, report.runs)
        self._flights.drop(flight)
        batch.waiting.extendleft(reversed(job.inputs[len(report.runs) :]))
        batch.send_archive = report.needs_archive
        batch.halted |= batch.stop_at_failure and any(run.errors for run in report.runs)
        if report.runs:
            mean = sum(run.seconds for run in report.runs) / len(report.runs)
            self._runs_per_job = max(1, int(JOB_SECONDS / max(mean, JOB_SECONDS / 1000)))
        return report.runs

    def _count_loss(self, reason: str) -> None:
        # A scheduler's restart loses a job in every slot at once.
        self._losses += 1
        self._most_flights = max(self._most_flights, len(self._flights))
        if self._losses > _LOSSES_IN_A_ROW * self._most_flights:
            raise StudyFailed(
                f"The cluster keeps losing this study's runs ({reason}). Check the workers' memory, disk "
                "and logs, then run the study again: its finished runs are kept."
            )

    def _kill(self) -> None:
        for flight in self._flights:
            flight.signal()
            flight.deadline = time.monotonic() + _KILL_SECONDS
        while self._flights:
            self._applicant.wake.clear()
            self._store_remaining()
            if self._flights:
                self._applicant.wake.wait(_POLL_SECONDS)

    def _store_remaining(self) -> None:
        """Store the jobs that have ended and that no round is waiting for."""
        for flight in self._flights:
            if flight.is_over:
                with suppress(JobLost):
                    report = flight.report()
                    self._runs.record_unless_stored(report.round, report.runs)
                self._flights.drop(flight)

    def _wait(self, obstacle: str | None) -> None:
        self._stop.check()
        self._on_wait(obstacle)
        self._applicant.wake.wait(_POLL_SECONDS)
        self._applicant.wake.clear()

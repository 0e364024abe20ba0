"""Getting a study's runs made on the cluster, and storing each as it ends."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from pfail_engine.runs import Columns
from pfail_schemas.errors import StudyFailed
from pfail_schemas.models import Model
from pfail_services.cluster.admission import NO_WORKER, Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.flights import Flight, Flights
from pfail_services.cluster.job import JOB_SECONDS, Job, Report, allowed_seconds
from pfail_services.cluster.survey import new_key
from pfail_services.coordinator.collection import collect, into
from pfail_services.coordinator.stop import Stop, Stopped
from pfail_services.run import Run
from pfail_services.store import LeaseLost, StoreUnavailable
from pfail_services.store.rescue import Rescue
from pfail_services.store.runs import StudyRuns

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 0.5
"""A shorter wait is not worth telling of."""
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
    """`on_wait` is called often, with the reason if no run can start, and the number of runs in flight."""

    def __init__(
        self,
        cluster: Cluster,
        applicant: Applicant,
        solver: Solver,
        runs: StudyRuns,
        rescue: Rescue,
        stop: Stop,
        on_wait: Callable[[str | None, int], None],
    ) -> None:
        self._cluster, self._applicant, self._solver = cluster, applicant, solver
        self._runs, self._stop, self._on_wait = runs, stop, on_wait
        self._rescue = rescue
        self._warned = False
        self._flights = Flights(cluster, applicant, runs.lease)
        self._runs_per_job = 1
        self._most_flights = 1
        self._losses = 0
        self._busy_at = 0.0

    def start(self) -> None:
        """Connect, and store what an earlier coordinator left running, so that it is not run again."""
        self._rescue.restore(self._runs.lease)
        while (client := self._cluster.connect()) is None:
            self._wait("waiting for the scheduler")
        if not self._cluster.is_local:
            self._flights.adopt(client, allowed_seconds(self._solver.model))
        while self._flights:
            collect(self._flights, into(self._runs))
            self._wait(None)

    def run(self, round_: int, inputs: Iterable[Columns], *, stop_at_failure: bool) -> Iterator[Run]:
        """Yields runs once they are stored. After a failure that stops, only those in flight still follow."""
        batch = _Batch(round_, deque(inputs), stop_at_failure)
        self._busy_at = time.monotonic()
        while True:
            for flight in self._flights:
                if flight.is_over:
                    yield from self._land(batch, flight)
                elif report := flight.handover():
                    yield from self._store(flight, report)
                else:
                    flight.evict_hung_worker()
            obstacle = self._launch(batch)
            if not self._flights and (batch.halted or not batch.waiting):
                return
            self._wait(obstacle)

    def close(self, cause: BaseException | None) -> None:
        """See to the jobs in flight when `cause` ends the attempt, so that no finished run is lost."""
        self._cluster.admission.withdraw(self._applicant)
        to_be_resumed = isinstance(cause, Stopped | LeaseLost | StoreUnavailable) and not self._stop.cancelled
        try:
            if self._cluster.is_local or not to_be_resumed:
                self._wind_up(let_finish=isinstance(cause, StoreUnavailable))
        finally:
            self._flights.leave_all()

    def _launch(self, batch: _Batch) -> str | None:
        admission = self._cluster.admission
        while batch.waiting and not batch.halted:
            self._stop.check()
            if (client := self._cluster.connect()) is None:
                return "waiting for the scheduler"
            self._flights.confirm_lease()
            key = new_key(self._applicant.study_id, self._applicant.licences)
            if obstacle := admission.admit(self._applicant, key):
                return obstacle if self._is_held_up(obstacle) else None
            job = self._next_job(batch)
            if (flight := self._flights.launch(client, job, key)) is None:
                self._count_loss("the scheduler did not take it")
                batch.waiting.extendleft(reversed(job.inputs))
                return None
            batch.sent[flight] = job
        admission.withdraw(self._applicant)
        return None

    def _is_held_up(self, obstacle: str) -> bool:
        if obstacle == NO_WORKER:
            return not self._cluster.is_local  # Whose workers are only starting.
        return not self._flights and time.monotonic() > self._busy_at + _PATIENCE_SECONDS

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
        report = flight.report()
        stored = self._store(flight, report)
        self._flights.drop(flight)
        self._busy_at = time.monotonic()
        if report.runs:
            self._losses = 0
        if report.trouble is not None:
            self._count_loss(report.trouble)
        batch.waiting.extendleft(reversed(job.inputs[flight.stored :]))
        batch.send_archive = report.needs_archive
        batch.halted |= batch.stop_at_failure and any(run.errors for run in report.runs)
        if report.runs:
            mean = sum(run.seconds for run in report.runs) / len(report.runs)
            self._runs_per_job = max(1, int(JOB_SECONDS / max(mean, JOB_SECONDS / 1000)))
        return stored

    def _store(self, flight: Flight, report: Report) -> list[Run]:
        new = report.runs[flight.stored :]
        self._runs.record(report.round, new)
        flight.stored += len(new)
        return new

    def _count_loss(self, reason: str) -> None:
        # A scheduler's restart loses a job in every slot at once.
        self._losses += 1
        self._most_flights = max(self._most_flights, len(self._flights))
        if self._losses > _LOSSES_IN_A_ROW * self._most_flights:
            raise StudyFailed(
                f"The workers keep failing to make this study's runs: {reason.rstrip('.')}. Mend that, or "
                "check their memory, disk and logs, then resume the study: its finished runs are kept."
            )

    def _wind_up(self, *, let_finish: bool) -> None:
        while self._flights:
            self._applicant.wake.clear()
            if self._stop.requested or not let_finish:
                self._flights.signal()
            collect(self._flights, self._keep_somewhere)
            if self._flights:
                self._applicant.wake.wait(_POLL_SECONDS)

    def _keep_somewhere(self, report: Report) -> bool:
        """With no room on any disk, the runs stay in their worker's memory until we are told to stop."""
        with suppress(LeaseLost, StoreUnavailable):
            return into(self._runs)(report)
        if not report.runs or self._rescue.keep(self._runs.study_id, report.round, report.runs):
            return True
        if not self._warned:
            logger.warning("Finished runs cannot be saved anywhere. Make room: stopping now would lose them.")
            self._warned = True
        return self._stop.requested

    def _wait(self, obstacle: str | None) -> None:
        self._stop.check()
        self._on_wait(obstacle, len(self._flights))
        self._applicant.wake.wait(_POLL_SECONDS)
        self._applicant.wake.clear()

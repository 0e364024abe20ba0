"""A study's jobs while they are on the cluster. Each holds a slot until its runs are stored."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from distributed import Client, Event, Future

from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.job import (
    HANDOVER,
    OVERRUN_SECONDS,
    Job,
    Report,
    allowed_seconds,
    handed_over,
    work,
)
from pfail_services.cluster.survey import PREFIX, licences_in
from pfail_services.store.leases import Lease

logger = logging.getLogger(__name__)

_FETCH_SECONDS = 60
_KILL_SECONDS = 10


@dataclass(eq=False)
class Flight:
    future: "Future[Report]"
    allowed_seconds: float
    may_hand_over: bool
    confirm_lease: Callable[[], None]
    """Raises if the job may now be a successor's, which Dask itself would let us disturb."""
    stored: int = 0
    """How many of its runs are in the store."""
    started: float = field(default_factory=time.monotonic)
    signalled: float | None = None

    @property
    def key(self) -> str:
        return str(self.future.key)

    @property
    def is_over(self) -> bool:
        lost = self.future.client.status != "running"
        deaf = self.signalled is not None and time.monotonic() > self.signalled + _KILL_SECONDS
        return self.future.done() or lost or deaf

    def report(self) -> Report:
        """All that can be had of a job that is over."""
        trouble = "its scheduler or worker stopped answering"
        if self.future.done():
            try:
                return self.future.result(timeout=_FETCH_SECONDS)
            except (Exception, CancelledError) as error:
                trouble = f"{type(error).__name__}: {error}"
        return self.handover() or Report(0, [], trouble=trouble)

    def handover(self) -> Report | None:
        """The runs that ended before the job met a slow one, until they are stored."""
        if self.may_hand_over and not self.stored and self._is_late:
            with _if_reachable():
                if self.future.client.status == "running":
                    return handed_over(self.future.client, self.key)
        return None

    def signal(self) -> None:
        """Have the solver killed. `Future.cancel` would leave it running, in a slot that looks free."""
        if self.signalled is None:
            self.confirm_lease()
            self.signalled = time.monotonic()
            with _if_reachable():
                if self.future.client.status == "running":
                    Event(self.key, self.future.client).set()

    def evict_hung_worker(self) -> None:
        """Dask then gives the job to another. Left in the cluster, the worker would swallow job after job."""
        if time.monotonic() < self.started + self.allowed_seconds:
            return
        self.confirm_lease()
        self.started = time.monotonic()
        client = self.future.client
        with _if_reachable():
            for worker, keys in client.processing().items():
                if self.key in keys:
                    logger.warning("The worker %s has stopped answering, and is removed.", worker)
                    client.sync(client.scheduler.unregister, address=worker, stimulus_id=self.key)

    def unpublish(self, *, job_too: bool) -> None:
        self.confirm_lease()
        client = self.future.client
        with _if_reachable():
            if client.status != "running":
                return
            if self.may_hand_over and (self.stored or self._is_late):
                client.unpublish_dataset(self.key + HANDOVER)
            if job_too:
                client.unpublish_dataset(self.key)
            if self.signalled is not None and self.future.done():
                Event(self.key, client).clear()

    @property
    def _is_late(self) -> bool:
        return time.monotonic() > self.started + OVERRUN_SECONDS


def studies_with_jobs(client: Client) -> set[str]:
    """The ids of all studies that have a job published."""
    return {name.removeprefix(PREFIX).partition("-")[0] for name in _published(client, PREFIX)}


def licences_of(client: Client, study_id: str) -> dict[str, int]:
    """What each of a study's published jobs holds."""
    return next(map(licences_in, _published(client, f"{PREFIX}{study_id}-")), {})


def _published(client: Client, prefix: str) -> list[str]:
    with _if_reachable():
        names = [name for name in client.list_datasets() if isinstance(name, str)]
        return [name for name in names if name.startswith(prefix) and not name.endswith(HANDOVER)]
    return []


class Flights:
    """On a cluster that can outlive the coordinator, each job is published until it is stored."""

    def __init__(self, cluster: Cluster, applicant: Applicant, lease: Lease) -> None:
        self._cluster = cluster
        self._applicant = applicant
        self._prefix = f"{PREFIX}{applicant.study_id}-"
        self._lease = lease
        self._flights: list[Flight] = []

    def __len__(self) -> int:
        return len(self._flights)

    def __iter__(self) -> Iterator[Flight]:
        return iter(list(self._flights))

    def confirm_lease(self) -> None:
        if not self._cluster.is_local:  # No other coordinator reaches a local one.
            self._lease.confirm()

    def launch(self, client: Client, job: Job, key: str) -> Flight | None:
        """Use the slot that the study has just been given, or give it back if the scheduler has gone."""
        flight, job = None, replace(job, to_be_published=not self._cluster.is_local)
        with _if_reachable():
            future = client.submit(work, job, key=key, resources=dict(self._applicant.resources) or None)
            flight = Flight(future, allowed_seconds(job.model), len(job.inputs) > 1, self.confirm_lease)
            self._watch(flight)
            if not self._cluster.is_local:
                client.publish_dataset(flight.future, name=flight.key)
        if flight is None:
            self._cluster.admission.release(self._applicant, key)
        return flight

    def adopt(self, client: Client, seconds: float = math.inf) -> None:
        """Take over the jobs that an earlier coordinator left running, and allow each `seconds` more."""
        for name in _published(client, self._prefix):
            with _if_reachable(), suppress(KeyError):  # It may have been collected meanwhile.
                started = time.monotonic() - OVERRUN_SECONDS
                self._watch(
                    Flight(client.get_dataset(name), seconds, True, self.confirm_lease, started=started)
                )
                self._cluster.admission.occupy(self._applicant, name)

    def drop(self, flight: Flight) -> None:
        """Forget a job, which Dask would otherwise run again if its worker died."""
        flight.unpublish(job_too=not self._cluster.is_local)
        self._leave(flight)

    def signal(self) -> None:
        for flight in self:
            flight.signal()

    def leave_all(self) -> None:
        """Stop watching the jobs. Those that are published run on, for the next coordinator."""
        for flight in self:
            self._leave(flight)

    def _leave(self, flight: Flight) -> None:
        self._flights.remove(flight)
        runs_on = not (self._cluster.is_local or flight.future.done())
        flight.future.release()
        self._cluster.admission.release(self._applicant, flight.key, runs_on=runs_on)

    def _watch(self, flight: Flight) -> None:
        self._flights.append(flight)
        flight.future.add_done_callback(lambda _: self._applicant.wake.set())


@contextmanager
def _if_reachable() -> Iterator[None]:
    """A scheduler that has gone takes its tasks with it, and those are then found to be lost."""
    try:
        yield
    except Exception as error:  # A closed client raises the base class.
        logger.warning("The Dask scheduler did not take a request: %r", error)

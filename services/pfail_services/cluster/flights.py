"""A study's jobs while they are on the cluster. Each holds a slot until its runs are stored."""

import logging
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass

from distributed import Client, Event, Future

from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.job import Job, Report, work

logger = logging.getLogger(__name__)

_FETCH_SECONDS = 60


class JobLost(Exception):
    """The cluster, and not the model, failed. It says nothing about the points."""


@dataclass(eq=False)
class Flight:
    future: "Future[Report]"
    deadline: float
    signalled: bool = False

    @property
    def key(self) -> str:
        return str(self.future.key)

    @property
    def is_over(self) -> bool:
        lost = self.future.client.status != "running"
        return self.future.done() or lost or time.monotonic() > self.deadline

    def report(self) -> Report:
        if not self.future.done():
            self.signal()
            raise JobLost("its worker stopped answering")
        try:
            return self.future.result(timeout=_FETCH_SECONDS)
        except (Exception, CancelledError) as error:
            raise JobLost(f"{type(error).__name__}: {error}") from error

    def signal(self) -> None:
        """Have the solver killed. `Future.cancel` would leave it running, in a slot that looks free."""
        self.signalled = True
        with _if_reachable():
            if self.future.client.status == "running":
                Event(self.key, self.future.client).set()


class Flights:
    """On a cluster that can outlive the coordinator, each job is published until it is stored."""

    def __init__(self, cluster: Cluster, applicant: Applicant) -> None:
        self._cluster = cluster
        self._applicant = applicant
        self._prefix = f"pfail_{applicant.study_id}-"
        self._flights: list[Flight] = []

    def __len__(self) -> int:
        return len(self._flights)

    def __iter__(self) -> Iterator[Flight]:
        return iter(list(self._flights))

    def launch(self, client: Client, job: Job) -> Flight | None:
        """Use the slot that the study has just been given, or give it back if the scheduler has gone."""
        key = self._prefix + uuid.uuid4().hex  # Never reused: Dask would answer with the first result.
        flight = None
        with _if_reachable():
            flight = self._watch(client.submit(work, job, key=key), job.allowed_seconds)
            if not self._cluster.is_local:
                client.publish_dataset(flight.future, name=flight.key)
        if flight is None:
            self._cluster.admission.release(self._applicant)
        return flight

    def adopt(self, client: Client) -> None:
        """Take over the jobs that an earlier coordinator left running."""
        with _if_reachable():
            for name in client.list_datasets():
                if isinstance(name, str) and name.startswith(self._prefix):
                    self._watch(client.get_dataset(name), float("inf"))
                    self._cluster.admission.occupy(self._applicant)

    def drop(self, flight: Flight) -> None:
        """Forget a job, which Dask would otherwise run again if its worker died."""
        client = flight.future.client
        with _if_reachable():
            if client.status == "running" and not self._cluster.is_local:
                client.unpublish_dataset(flight.key)
            if client.status == "running" and flight.signalled and flight.future.done():
                Event(flight.key, client).clear()
        self.leave(flight)

    def leave(self, flight: Flight) -> None:
        """Stop watching a job. If it is published it runs on, for the next coordinator."""
        self._flights.remove(flight)
        flight.future.release()
        self._cluster.admission.release(self._applicant)

    def _watch(self, future: "Future[Report]", seconds: float) -> Flight:
        flight = Flight(future, time.monotonic() + seconds)
        self._flights.append(flight)
        future.add_done_callback(lambda _: self._applicant.wake.set())
        return flight


@contextmanager
def _if_reachable() -> Iterator[None]:
    """A scheduler that has gone takes its tasks with it, and those are then found to be lost."""
    try:
        yield
    except Exception as error:  # A closed client raises the base class.
        logger.warning("The Dask scheduler did not take a request: %r", error)

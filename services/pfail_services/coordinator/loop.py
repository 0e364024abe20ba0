"""The coordinator: it holds a queue's lease, starts that queue's studies and stops the cancelled ones."""

import logging
import threading
import time
from contextlib import suppress
from typing import Self

from pfail_schemas.errors import PfailError
from pfail_services.cluster.connection import Cluster
from pfail_services.coordinator.attempt import Attempt
from pfail_services.coordinator.books import Books
from pfail_services.coordinator.engines import Engines
from pfail_services.coordinator.follow_ups import Answerer
from pfail_services.coordinator.seats import next_team
from pfail_services.settings import Settings
from pfail_services.store import LeaseLost, Store, StoreUnavailable
from pfail_services.store.leases import SERVICE_QUEUE, Lease
from pfail_services.store.queue import claim_next, waiting_teams, withdrawn
from pfail_services.store.rescue import Rescue

logger = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_LEASE_SECONDS = 10.0
_RENEWAL_SECONDS = 2.0
_ABANDONED_SECONDS = 120.0
_STUCK_SECONDS = 120.0
_WARNING_SECONDS = 60.0
_STARTS_A_TICK = 8


class Coordinator:
    """Works in the background while entered, and stands by while another holds the lease.

    Studies that are running at the exit stay so in the store, and the queue's next coordinator resumes them.
    """

    def __init__(
        self, store: Store, cluster: Cluster, rescue: Rescue, queue: str, settings: Settings
    ) -> None:
        self.queue = queue
        self.failure: PfailError | None = None
        """Why it cannot work just now. It keeps trying."""
        self._store = store
        self._cluster = cluster
        self._rescue = rescue
        self._settings = settings
        self._books = Books(store, cluster.admission)
        self._lease: Lease | None = None
        self._renewal_due = self._warning_due = 0.0
        self._attempts: dict[str, Attempt] = {}
        self._ticked_at = time.monotonic()
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="pfail-coordinator", daemon=True)
        self._salvaging = threading.Thread(target=self._salvage, name="pfail-salvage", daemon=True)

    def __enter__(self) -> Self:
        self._hold_lease()
        self._engines = Engines(self._settings.engine_memory_gb if self.queue == SERVICE_QUEUE else None)
        self._answerer = Answerer(self._store, self._engines, self._note_trouble)
        self._thread.start()
        if not self._cluster.is_local:
            self._salvaging.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self.wake()
        try:
            self._thread.join()
            if self._salvaging.is_alive():
                self._salvaging.join()
        finally:
            self._engines.close()

    @property
    def is_idle(self) -> bool:
        return not self._attempts

    @property
    def is_active(self) -> bool:
        return self._lease is not None

    @property
    def is_stuck(self) -> bool:
        return time.monotonic() > self._ticked_at + _STUCK_SECONDS

    def wake(self) -> None:
        """Look at the queue now, not at the next tick."""
        self._wake.set()

    def _loop(self) -> None:
        while not self._closing:
            self._tick()
            self._wake.wait(_TICK_SECONDS)
            self._wake.clear()
        self._tick()  # A study cancelled just now must have its solvers killed, not left to be collected.
        self._stop_attempts()
        if self._lease is not None:
            with suppress(LeaseLost, StoreUnavailable):
                self._books.write_usage(self._lease)
                self._lease.release()

    def _salvage(self) -> None:
        """In a thread of its own, because a silent scheduler must not hold up the lease."""
        while not (self.queue == SERVICE_QUEUE or self._cluster.is_connected or self._closing):
            time.sleep(_TICK_SECONDS)  # A `pfail run` without a model never imports Dask.
        if self._closing:
            return
        from pfail_services.coordinator.salvage import Salvage

        salvage = Salvage(self._cluster)
        while not self._closing:
            with suppress(PfailError):  # The loop and the studies report these.
                if (lease := self._lease) and (client := self._cluster.connect()):
                    salvage.step(client, lease, list(self._attempts))
            time.sleep(_TICK_SECONDS)

    def _tick(self) -> None:
        self._ticked_at = time.monotonic()
        self._attempts = {study: attempt for study, attempt in self._attempts.items() if attempt.is_alive()}
        try:
            if lease := self._hold_lease():
                self._stop_withdrawn(lease)
                self._books.keep(lease, self._start_waiting(lease))
        except LeaseLost as error:
            logger.warning("%s It stands by.", error)
            self._lease, self.failure = None, error
            self._stop_attempts()
        except StoreUnavailable as error:
            self._note_trouble(error)
        except Exception as error:
            logger.exception("The coordinator met an error, and will try again.")
            self.failure = PfailError(f"The coordinator failed ({error!r}). Please report it.")

    def _hold_lease(self) -> Lease | None:
        if time.monotonic() >= self._renewal_due:
            self._renewal_due = time.monotonic() + _RENEWAL_SECONDS
            if self._lease is None:
                self._lease = self._store.leases.acquire(self.queue, _LEASE_SECONDS)
                if self._lease is not None:
                    logger.info("This coordinator is now the active one, in term %d.", self._lease.token)
            else:
                self._lease.renew(_LEASE_SECONDS)
            self._store.leases.clear_abandoned(_ABANDONED_SECONDS)
            self.failure = None
        return self._lease

    def _stop_withdrawn(self, lease: Lease) -> None:
        if self._attempts:
            for study_id in withdrawn(lease, self._attempts):
                self._attempts[study_id].stop.request(cancelled=True)

    def _start_waiting(self, lease: Lease) -> list[str]:
        """Returns the teams that have studies left for want of a seat."""
        if self.queue == SERVICE_QUEUE and not (self._closing or self.failure):
            self._answerer.start_pending(lease)
        for _ in range(0 if self._closing or self.failure else _STARTS_A_TICK):
            waiting = waiting_teams(lease, self._attempts)
            running = [(attempt.team, attempt.priority) for attempt in self._attempts.values()]
            if (team := next_team(waiting, running, self._books.weights, self._settings.engines)) is None:
                return list(waiting)
            if (claim := claim_next(lease, self._attempts, team)) is None:
                break
            self._books.read_limits()  # They may have been set just before the study was submitted.
            attempt = Attempt(
                claim, self._store, self._engines, self._cluster, self._rescue, self._note_trouble
            )
            self._attempts[claim.id] = attempt
            attempt.start()
        return []

    def _stop_attempts(self) -> None:
        for attempt in self._attempts.values():
            attempt.stop.request(cancelled=False)
        self._answerer.stop_all()
        for attempt in self._attempts.values():
            attempt.join()

    def _note_trouble(self, error: PfailError) -> None:
        if time.monotonic() >= self._warning_due:
            self._warning_due = time.monotonic() + _WARNING_SECONDS
            logger.warning("No new run starts, and those in flight are kept. %s", error)
        self.failure = error

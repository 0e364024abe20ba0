"""The coordinator's client of a Dask cluster. Nothing starts, nor is Dask imported, until it is needed."""

import asyncio
import logging
import threading
import time
from typing import TYPE_CHECKING

from pfail_schemas.errors import StudyFailed
from pfail_services.cluster.admission import Admission
from pfail_services.cluster.survey import licensed_jobs, workers_of
from pfail_services.cluster.tls import check_address, security
from pfail_services.settings import Settings
from pfail_services.tethered import Tethered

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 1.0
_RECOUNT_SECONDS_WHILE_SHORT = 0.05


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a traceback when we close a client that is trying to reconnect."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


class Cluster:
    """The scheduler of the settings or, without one, a local cluster of `workers` processes."""

    def __init__(self, settings: Settings, workers: int) -> None:
        self.admission = Admission()
        self.is_local = settings.scheduler is None
        self._address = settings.scheduler or ""
        if not self.is_local:
            check_address(self._address, settings)
        self._settings = settings
        self._workers = workers
        self._local: Tethered | None = None
        self._client: Client | None = None
        self._next_count = 0.0
        self._answered = True
        self._lock = threading.Lock()

    @property
    def is_connected(self) -> bool:
        return self._client is not None

    def connect(self) -> "Client | None":
        """A working client, which is a new one after the scheduler's restart, or None while there is none."""
        with self._lock:
            try:
                if self._client is None or self._client.status != "running":
                    self._disconnect()
                    self._client = self._new_client()
                self._count_slots(self._client)
            except OSError as error:
                if self._answered:
                    logger.warning("The Dask scheduler at %s does not answer: %s", self._address, error)
                self._disconnect()
            self._answered = self._client is not None
            return self._client

    def close(self) -> None:
        with self._lock:
            try:
                self._disconnect()
            finally:
                if self._local is not None:
                    self._local.close()

    def _new_client(self) -> "Client":
        starting = self._start_local()
        from distributed import Client  # Slow, so it happens while the local cluster starts.

        if starting is not None:
            with starting.tether.makefile() as announcement:
                self._address = announcement.readline().strip()
            if not self._address:
                raise StudyFailed("The local Dask cluster could not start. Its error is on standard error.")
        logging.getLogger("distributed.client").addFilter(_is_news)
        tls = None if self.is_local else security(self._settings)
        return Client(
            self._address, security=tls, timeout=_CONNECT_SECONDS, set_as_default=False, name="pfail"
        )

    def _start_local(self) -> Tethered | None:
        if not self.is_local or (self._local is not None and self._local.alive):
            return None
        if self._local is not None:
            self._local.close()
        self._local = Tethered("pfail_services.cluster.local", str(self._workers), str(self._settings.home))
        return self._local

    def _count_slots(self, client: "Client") -> None:
        if time.monotonic() < self._next_count:
            return
        self.admission.survey(workers_of(client), {} if self.is_local else licensed_jobs(client))
        short = self.is_local and self.admission.slots < self._workers
        self._next_count = time.monotonic() + (_RECOUNT_SECONDS_WHILE_SHORT if short else _RECOUNT_SECONDS)

    def _disconnect(self) -> None:
        client, self._client, self._next_count = self._client, None, 0.0
        self.admission.survey([], {})
        if client is not None:
            client.close()

"""One-thread Dask workers, each a process that is replaced when it ends.

Forking after the imports makes many workers start as quickly as one.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import dask
from distributed import Status, Worker
from distributed.comm.addressing import unparse_host_port

import pfail_services.cluster.job  # noqa: F401 (imported once, for all workers)
from pfail_schemas.errors import PfailError
from pfail_services.cluster.tls import KEY_FILE, check_address, is_loopback, security, split_address
from pfail_services.settings import Settings
from pfail_workers import solver_user
from pfail_workers.launching import solver_environment

logger = logging.getLogger(__name__)

_CONFIGURATION = {
    "distributed.scheduler.http.routes": ["distributed.http.health"],
    "distributed.worker.http.routes": ["distributed.http.health"],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}
_PAUSE_SECONDS = 0.2
_JOIN_SECONDS = 10


@dataclass(frozen=True)
class Slot:
    """What each worker process joins, and offers. It touches `heartbeat` for as long as it is joined."""

    scheduler: str
    settings: Settings
    resources: Mapping[str, float] = field(default_factory=dict)
    heartbeat: Path | None = None

    def __post_init__(self) -> None:
        check_address(self.scheduler, self.settings)


def run_solvers_as(user: str, passed: Sequence[str], settings: Settings) -> None:
    if settings.tls_dir is None:
        raise PfailError(
            "--solver-user needs TLS, or a solver could run code as the worker through its port. "
            "Make certificates with `pfail admin certificates`, and set PFAIL_TLS_DIR."
        )
    solver_user.use(user, passed, settings.tls_dir.absolute() / KEY_FILE, solver_environment())


def configure_dask() -> None:
    dask.config.set(_CONFIGURATION)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)


def keep_workers(slot: Slot, size: int, until: Sequence[Any] = ()) -> None:
    """Returns when one of `until` can be read. A worker ends with its scheduler, and the next one rejoins."""
    workers = [fork(_work, slot) for _ in range(size)]
    try:
        while not set(until) & set(wait([*until, *(worker.sentinel for worker in workers)])):
            time.sleep(_PAUSE_SECONDS)
            workers = [worker if worker.is_alive() else fork(_work, slot) for worker in workers]
    finally:
        for worker in workers:
            worker.kill()


def fork(main: Callable[[Any], Coroutine[Any, Any, None]], argument: object) -> BaseProcess:
    def run() -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        threading.Thread(target=_end_with_supervisor, daemon=True).start()
        asyncio.new_event_loop().run_until_complete(main(argument))
        os._exit(0)  # A normal exit would wait for the thread of a running task.

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    return process


async def _work(slot: Slot) -> None:
    address = slot.scheduler
    protocol, host = split_address(address)
    worker = Worker(
        address,
        # Without a host, it listens on the interface that leads to the scheduler.
        host=unparse_host_port(host) if is_loopback(host) else None,
        protocol=protocol,
        security=security(slot.settings),
        resources=dict(slot.resources),
        nthreads=1,
        # Results are small and dropped once stored, so a worker needs neither a memory limit nor a disk.
        memory_limit=0,
        data={},
        death_timeout=_JOIN_SECONDS,
        dashboard=False,
        dashboard_address="127.0.0.1:0",
    )
    # Dask would import from its folder under /tmp, where a solver may be able to put a module.
    sys.path[:] = [path for path in sys.path if path != worker.local_directory]
    try:
        await worker
    except (OSError, RuntimeError) as error:
        hint = "Check that it is running" + ", and that both have certificates of one set" * (
            protocol == "tls"
        )
        reason = str(error.__cause__ or error) or "it did not accept the connection"
        logger.warning("Cannot join the scheduler at %s, and will try again: %s. %s.", address, reason, hint)
        return
    logger.info("Worker %s has joined the scheduler at %s.", os.getpid(), address)
    while worker.status not in (Status.closing, Status.closed, Status.failed):
        if slot.heartbeat is not None:
            with suppress(OSError):  # The health check then fails, which is the report.
                slot.heartbeat.touch()
        await asyncio.sleep(_PAUSE_SECONDS)


def _end_with_supervisor() -> None:
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None
    supervisor.join()
    os._exit(0)

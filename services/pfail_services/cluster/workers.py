"""One-thread Dask workers, each a process that is replaced when it ends.

Forking after the imports makes many workers start as quickly as one.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Sequence
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

import dask
from distributed import Status, Worker

import pfail_services.cluster.job  # noqa: F401 (imported once, for all workers)
from pfail_services.cluster.connection import check_address

logger = logging.getLogger(__name__)

NO_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
_CONFIGURATION = {
    "distributed.scheduler.http.routes": ["distributed.http.health"],
    "distributed.worker.http.routes": ["distributed.http.health"],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}
_PAUSE_SECONDS = 0.2
_JOIN_SECONDS = 10


def configure_dask() -> None:
    dask.config.set(_CONFIGURATION)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)


def keep_workers(address: str, size: int, until: Sequence[Any] = ()) -> None:
    """Returns when one of `until` can be read. A worker ends with its scheduler, and the next one rejoins."""
    check_address(address)
    workers = [fork(_work, address) for _ in range(size)]
    try:
        while not set(until) & set(wait([*until, *(worker.sentinel for worker in workers)])):
            time.sleep(_PAUSE_SECONDS)
            workers = [worker if worker.is_alive() else fork(_work, address) for worker in workers]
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


async def _work(address: str) -> None:
    # Without a host, it listens on the interface that leads to the scheduler.
    host = "127.0.0.1" if check_address(address) in ("127.0.0.1", "localhost") else None
    # Results are small and dropped once stored, so a worker needs neither a memory limit nor a disk.
    worker = Worker(
        address, host=host, nthreads=1, memory_limit=0, data={}, death_timeout=_JOIN_SECONDS, **NO_DASHBOARD
    )
    try:
        await worker
    except (OSError, RuntimeError) as error:
        logger.warning("Cannot join the scheduler at %s, and will try again: %s", address, error)
        return
    logger.info("Worker %s has joined the scheduler at %s.", os.getpid(), address)
    while worker.status not in (Status.closing, Status.closed, Status.failed):
        await asyncio.sleep(_PAUSE_SECONDS)


def _end_with_supervisor() -> None:
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None
    supervisor.join()
    os._exit(0)

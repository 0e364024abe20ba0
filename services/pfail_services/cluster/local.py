"""A program that is a Dask cluster on loopback: a scheduler and one-thread workers, each a process.

    python -m pfail_services.cluster.local WORKERS

It writes the scheduler's address to its tether. Forking after the imports makes many workers start as
quickly as one. It replaces a worker that dies; if the scheduler dies it ends, and is started afresh.
"""

import asyncio
import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

import dask
from distributed import Scheduler, Worker

import pfail_services.cluster.job  # noqa: F401 (imported once, for all workers)
from pfail_services.tethered import end_own_group, own_tether

_LOOPBACK: dict[str, Any] = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "port": 0,
    "dashboard": False,
    "dashboard_address": "127.0.0.1:0",
}
_CONFIGURATION = {
    "distributed.scheduler.http.routes": ["distributed.http.health"],
    "distributed.worker.http.routes": ["distributed.http.health"],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}
_RESTART_PAUSE_SECONDS = 0.2


async def _schedule(announce: Connection) -> None:
    async with Scheduler(**_LOOPBACK) as scheduler:
        announce.send(scheduler.address)
        await scheduler.finished()


async def _work(address: str) -> None:
    # Results are small and dropped once stored, so a worker needs neither a memory limit nor a disk.
    async with Worker(address, nthreads=1, memory_limit=0, data={}, **_LOOPBACK) as worker:
        await worker.finished()


def _fork(main: Callable[[Any], Coroutine[Any, Any, None]], argument: object) -> BaseProcess:
    def run() -> None:
        threading.Thread(target=_end_with_supervisor, daemon=True).start()
        asyncio.run(main(argument))
        os._exit(0)  # A normal exit would wait for the thread of a running task.

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    return process


def _end_with_supervisor() -> None:
    supervisor = multiprocessing.parent_process()
    assert supervisor is not None
    supervisor.join()
    end_own_group()


def _supervise(size: int) -> None:
    tether = own_tether()
    announced, announce = multiprocessing.Pipe(duplex=False)
    scheduler = _fork(_schedule, announce)
    announce.close()
    address = announced.recv()
    workers = [_fork(_work, address) for _ in range(size)]
    tether.sendall(f"{address}\n".encode())
    while True:
        ended = wait([tether, scheduler.sentinel, *(worker.sentinel for worker in workers)])
        if tether in ended or scheduler.sentinel in ended:
            return
        time.sleep(_RESTART_PAUSE_SECONDS)
        workers = [worker if worker.is_alive() else _fork(_work, address) for worker in workers]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    dask.config.set(_CONFIGURATION)
    try:
        _supervise(int(sys.argv[1]))
    except Exception:
        logging.exception("The local cluster has stopped.")
    end_own_group()

"""A program that is a Dask cluster on loopback: a scheduler and one-thread workers, each a process.

    python -m pfail_services.cluster.local WORKERS HOME

It writes the scheduler's address to its tether. If the scheduler dies it ends, and is started afresh.
"""

import logging
import multiprocessing
import os
import sys
from multiprocessing.connection import Connection

from pfail_services.cluster.scheduler import schedule
from pfail_services.cluster.workers import Slot, configure_dask, fork, keep_workers
from pfail_services.settings import Settings
from pfail_services.tethered import end_own_group, own_tether


async def _schedule(announce: Connection) -> None:
    await schedule(Settings(), "127.0.0.1", 0, 0, lambda address, _: announce.send(address))


def _supervise(size: int) -> None:
    tether = own_tether()
    announced, announce = multiprocessing.Pipe(duplex=False)
    scheduler = fork(_schedule, announce)
    announce.close()
    address = announced.recv()
    tether.sendall(f"{address}\n".encode())
    keep_workers(Slot(address, Settings()), size, until=[tether, scheduler.sentinel])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    configure_dask()
    os.environ["PFAIL_HOME"] = sys.argv[2]  # where the workers make their run folders
    try:
        _supervise(int(sys.argv[1]))
    except Exception:
        logging.exception("The local cluster has stopped.")
    end_own_group()

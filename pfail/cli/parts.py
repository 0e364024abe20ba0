"""`pfail coordinator` and `pfail worker`."""

import logging
import os
import signal
from contextlib import suppress

from pfail.cli.output import say


def log_as_a_service() -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("pfail_services").setLevel(logging.INFO)


def coordinate_until_stopped(workers: int | None) -> None:
    from pfail_services.embedded import embedded_stack

    log_as_a_service()
    with suppress(KeyboardInterrupt), embedded_stack(workers=workers, serve=True):
        say("The coordinator has started. Ctrl-C stops it, and the next one resumes its studies.")
        while True:
            signal.pause()


def work_until_stopped(scheduler: str, workers: int | None) -> None:
    from pfail_services.cluster.workers import configure_dask, keep_workers

    log_as_a_service()
    configure_dask()
    with suppress(KeyboardInterrupt):
        keep_workers(scheduler, workers or os.cpu_count() or 1)

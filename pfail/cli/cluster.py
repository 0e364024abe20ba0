"""`pfail scheduler`, `pfail worker` and `pfail admin certificates`."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option


def scheduler(
    host: Annotated[str, Option(help="The address to listen on. Off loopback it needs TLS.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8786,
    health_port: Annotated[
        int, Option(min=0, max=65535, help="Serves /health; any free port by default.")
    ] = 0,
) -> None:
    """Pass runs from the coordinator to the workers. PFAIL_TLS_DIR holds its certificate."""
    import asyncio

    from pfail.cli.output import say
    from pfail.cli.parts import log_as_a_service
    from pfail_services.cluster.scheduler import schedule
    from pfail_services.cluster.workers import configure_dask
    from pfail_services.settings import Settings

    def announce(address: str, health: int) -> None:
        say(f"The scheduler has started, with /health on port {health}. Ctrl-C stops it. To join it:\n")
        say(f"  export PFAIL_SCHEDULER={address}\n", "bold")

    log_as_a_service()
    configure_dask()
    with suppress(KeyboardInterrupt):
        asyncio.run(schedule(Settings(), host, port, health_port, announce))


def worker(
    scheduler: Annotated[
        str, Option(envvar="PFAIL_SCHEDULER", metavar="ADDRESS", help="As in tls://HOST:8786.")
    ],
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Slots, or simultaneous runs; one a core by default.")
    ] = None,
    resource: Annotated[
        list[str] | None,
        Option(metavar="NAME[=N]", help="What each slot offers, such as a solver. Repeatable."),
    ] = None,
    solver_user: Annotated[str | None, Option(metavar="USER", help="Run models as this user.")] = None,
    pass_env: Annotated[
        list[str] | None, Option(metavar="NAME", help="A variable that the solver user gets. Repeatable.")
    ] = None,
    heartbeat: Annotated[
        Path | None,
        Option(metavar="FILE", dir_okay=False, help="Touch this while joined, for a health check."),
    ] = None,
) -> None:
    """Run models for a scheduler, and rejoin it after its restart. PFAIL_TLS_DIR holds its certificate."""
    from pfail.cli.parts import log_as_a_service
    from pfail_services.cluster.workers import Slot, configure_dask, keep_workers, run_solvers_as
    from pfail_services.settings import Settings

    slot = Slot(scheduler, Settings(), dict(map(_resource, resource or [])), heartbeat)
    if solver_user is not None:
        run_solvers_as(solver_user, pass_env or [], slot.settings)
    log_as_a_service()
    configure_dask()
    with suppress(KeyboardInterrupt):
        keep_workers(slot, workers or os.cpu_count() or 1)


def certificates(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Gets scheduler/, coordinator/ and worker/.")],
    days: Annotated[int, Option(min=1, max=36500, help="How long they are valid.")] = 1825,
    if_missing: Annotated[bool, Option("--if-missing", help="Do nothing if all are there.")] = False,
) -> None:
    """Make the certificates for a cluster's mutual TLS."""
    from pfail.cli.output import say
    from pfail_services.cluster.certificates import PARTS, make_certificates, parts_with_keys

    if if_missing and parts_with_keys(folder) == list(PARTS):
        say(f"The certificates in {folder} are kept.")
        return
    expiry = make_certificates(folder, days)
    say(f"The certificates are valid until {expiry:%Y-%m-%d}. Give each part its own folder, and no other:\n")
    for part in PARTS:
        say(f"  PFAIL_TLS_DIR={folder.absolute() / part} pfail {part}")


def _resource(text: str) -> tuple[str, float]:
    name, has_amount, written = text.partition("=")
    with suppress(ValueError):
        amount = float(written) if has_amount else 1.0
        if name.split() == [name] and 0 < amount < math.inf:
            return name, amount
    raise BadParameter(f"write NAME or NAME=N with N above 0, not {text!r}", param_hint="--resource")

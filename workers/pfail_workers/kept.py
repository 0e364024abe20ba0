"""The worker's side of a process under a keeper: its environment, its log, waiting for it and ending it."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from pfail_workers import solver_user
from pfail_workers.keeper import SIGNALLED

_POLL_SECONDS = 0.25
_LOG_BYTES = 4000
_PIPE_BYTES = 2**20
_WITHHELD = ("PFAIL_", "DASK_", "MALLOC_TRIM_THRESHOLD_", "PGPASS", "PGSSL", "PGSERVICE", "POSTGRES_")
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


class Cancelled(Exception):
    """The study no longer wants this run."""


class CancelWatch:
    """Asks sparingly whether to stop, as each question is a round trip to the scheduler."""

    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self._cancelled = cancelled
        self._next_check = 0.0

    def check(self) -> None:
        if time.monotonic() >= self._next_check:
            if self._cancelled():
                raise Cancelled
            self._next_check = time.monotonic() + _POLL_SECONDS


def solver_environment() -> dict[str, str]:
    """The worker's own, which solvers need for paths and licences, less the service's settings and secrets.

    A slot is one core, and a fixed hash seed keeps a model's sums in the same order on every worker.
    """
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_WITHHELD)}
    return inherited | _ONE_THREAD | {"PYTHONHASHSEED": "0"}


def python_module(name: str) -> list[str]:
    """The command that runs one of our modules, safe from namesakes in the current folder."""
    return [sys.executable, "-P", "-u", "-m", name]


def describe_exit(status: int) -> str:
    number = status - SIGNALLED if status > 0 else -status
    if number in set(signal.Signals):
        return f"was killed by {signal.Signals(number).name}"
    return f"exited with status {status}"


def decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def log_tail(log: bytes) -> str:
    lines = log[-_LOG_BYTES:].replace(b"\0", b"").replace(b"\r\n", b"\n").split(b"\n")
    return "\n".join(map(decode, lines))


class KeptProcess:
    """Runs `command` in `scratch`, a folder that is removed when the process ends."""

    def __init__(self, command: Sequence[str], scratch: Path, pass_fds: Sequence[int] = ()) -> None:
        words = [*python_module("pfail_workers.keeper"), str(scratch), *command]
        environment = solver_environment()
        if (user := solver_user.current) is not None:
            words, environment = user.command(words, environment), {}
        self._log = b""
        self._output, writer = os.pipe()
        os.set_blocking(self._output, False)
        try:
            self._keeper = subprocess.Popen(
                words,
                stdin=subprocess.PIPE,
                stdout=writer,
                stderr=writer,
                cwd="/",
                env=environment,
                pass_fds=pass_fds,
                start_new_session=True,
            )
        finally:
            os.close(writer)

    @property
    def alive(self) -> bool:
        return self._keeper.poll() is None

    def wait_for(self, channel: Connection, timeout: float | None, watch: CancelWatch) -> None:
        """Drain the log until `channel` has something to read. Raises TimeoutError or Cancelled."""
        deadline = time.monotonic() + (timeout or float("inf"))
        while True:
            remaining = deadline - time.monotonic()
            ready = wait([channel, self._output], min(_POLL_SECONDS, max(remaining, 0)))
            self._drain()
            if channel in ready:
                return
            if remaining <= 0:
                raise TimeoutError
            watch.check()

    def take_log(self) -> str:
        """The end of what was printed since the last call."""
        log, self._log = self._log, b""
        return log_tail(log)

    def close(self) -> int:
        """Kill the whole tree, wait until it is gone, and give its exit status."""
        lifeline = self._keeper.stdin
        if lifeline and not lifeline.closed:
            lifeline.close()
            self._keeper.wait()
            self._drain()
            os.close(self._output)
        return self._keeper.wait()

    def _drain(self) -> None:
        with suppress(BlockingIOError):
            self._log = (self._log + os.read(self._output, _PIPE_BYTES))[-_LOG_BYTES:]

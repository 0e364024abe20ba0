"""The worker's side of a process under a keeper: starting it, waiting for it and ending it."""

import os
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from pfail_workers import solver_user
from pfail_workers.cancelling import POLL_SECONDS, CancelWatch
from pfail_workers.launching import python_module, solver_environment
from pfail_workers.transcript import LOG_BYTES, log_tail

_PIPE_BYTES = 2**20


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
            ready = wait([channel, self._output], min(POLL_SECONDS, max(remaining, 0)))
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
            self._log = (self._log + os.read(self._output, _PIPE_BYTES))[-LOG_BYTES:]

"""A process of ours that ends, with all its children, when its parent does.

multiprocessing would import the user's script again in the child, and leave a tracker process behind.
"""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress
from typing import NoReturn

import psutil

from pfail_services.processes import is_running
from pfail_workers.launching import python_module, solver_environment

_EXIT_SECONDS = 10


class Tethered:
    """Runs a module in a session of its own, out of Ctrl-C's reach. Its standard input is our `tether`."""

    def __init__(self, module: str, *arguments: str) -> None:
        self.tether, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [*python_module(module), *arguments],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=solver_environment(),
                start_new_session=True,
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        """Returns once the whole tree has gone. Keepers are not killed: they still have solvers to end."""
        descendants = []
        if self.alive:
            descendants = psutil.Process(self._process.pid).children(recursive=True)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self.tether.close()
        self._process.wait()
        deadline = time.monotonic() + _EXIT_SECONDS
        while any(is_running(each.pid) for each in descendants) and time.monotonic() < deadline:
            time.sleep(0.01)


def own_tether() -> socket.socket:
    """The child's end."""
    return socket.socket(fileno=os.dup(0))


def end_own_group() -> NoReturn:
    """What the child does when its tether closes."""
    os.killpg(0, signal.SIGKILL)
    raise SystemExit

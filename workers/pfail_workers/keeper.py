"""A program that runs a solver, and leaves nothing of it behind.

    python -m pfail_workers.keeper SCRATCH COMMAND...

Its standard input is a pipe from the worker. When that closes, be it because the worker was killed, or when
the solver ends, it kills all the solver's processes, removes SCRATCH and exits with the solver's status.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

_PR_SET_CHILD_SUBREAPER = 36
SIGNALLED = 128
"""As in a shell, a solver killed by signal n has the status 128 + n."""


def keep(scratch: str, command: list[str]) -> int:
    adopt_orphans()
    solver = subprocess.Popen(
        command, cwd=scratch, stdin=subprocess.DEVNULL, close_fds=False, process_group=0
    )
    signal.signal(signal.SIGTERM, lambda *_: kill_group(solver.pid))
    threading.Thread(target=_kill_when_released, args=[solver.pid], daemon=True).start()
    status = _wait_for(solver.pid)
    kill_group(solver.pid)
    kill_strays()
    shutil.rmtree(scratch, ignore_errors=True)
    return status


def adopt_orphans() -> None:
    """Orphans become our children, so even one that left the group can be found."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def shell_status(wait_status: int) -> int:
    status = os.waitstatus_to_exitcode(wait_status)
    return status if status >= 0 else SIGNALLED - status


def _wait_for(pid: int) -> int:
    """Reaps adopted orphans on the way, or they would pile up under a warm model."""
    while (ended := os.wait())[0] != pid:
        pass
    return shell_status(ended[1])


def _kill_when_released(group: int) -> None:
    os.read(0, 1)
    kill_group(group)


def kill_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def kill_strays() -> None:
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0]:  # raises if there is none, which spares the search
                continue
            for stray in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    stray.kill()
            os.wait()


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1], sys.argv[2:]))

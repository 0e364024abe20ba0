"""One execution of a solver, in a process that adopts orphans and has no other children."""

import os
import select
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pfail_workers.errors import BadRun, WorkerTrouble
from pfail_workers.keeper import adopt_orphans, kill_group, kill_strays, shell_status

_CHUNK_BYTES = 2**20
_LOG_BYTES = 2**20
_STDOUT_BYTES = 2**28


class Solver:
    """`log` is the end of what the latest execution printed, and `status` is how it ended, if by itself."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        self.log = bytearray()
        self.status: int | None = None
        adopt_orphans()
        # The end of the output is no sign of the solver's end: a child may hold it open.
        self._child_ended, wake = os.pipe()
        os.set_blocking(wake, False)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def reset(self) -> None:
        self.log, self.status = bytearray(), None

    def run(self, folder: Path, stdout: BinaryIO | None) -> None:
        """However this ends, no process of the solver is left. Its standard output is copied to `stdout`."""
        with self._start(folder, separate=stdout is not None) as process:
            assert process.stdout
            copies = {process.stdout.fileno(): stdout} | (
                {process.stderr.fileno(): None} if process.stderr else {}
            )
            try:
                while self.status is None:
                    ready = select.select([self._child_ended, *copies], [], [])[0]
                    self._read(ready, copies)
                    if self._child_ended in ready:
                        os.read(self._child_ended, _CHUNK_BYTES)
                        self._reap(process.pid)
            finally:
                kill_group(process.pid)
                kill_strays()
            while ready := select.select(list(copies), [], [], 0)[0]:
                self._read(ready, copies)

    def _start(self, folder: Path, separate: bool) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen(
                self._words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if separate else subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise WorkerTrouble(
                f"{self._words[0]} cannot be started ({error.strerror}). Install it on the worker's PATH, or put "
                "it beside the study. A script's first line must name an installed interpreter, as #!/bin/sh does."
            ) from error

    def _read(self, ready: list[int], copies: dict[int, BinaryIO | None]) -> None:
        for pipe in copies.keys() & ready:
            chunk = os.read(pipe, _CHUNK_BYTES)
            self.log += chunk
            del self.log[:-_LOG_BYTES]
            if not chunk:
                del copies[pipe]
            elif copy := copies[pipe]:
                copy.write(chunk)
                if copy.tell() > _STDOUT_BYTES:
                    raise BadRun(
                        f"the solver printed over {_STDOUT_BYTES >> 20} MB: read its outputs from a file"
                    )

    def _reap(self, solver: int) -> None:
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == solver:
                    self.status = shell_status(ended[1])

"""Each study's engine runs in a process of its own, which can be killed and cannot hold up the lease."""

import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import psutil

from pfail_schemas.errors import StudyFailed
from pfail_schemas.plots import Plots
from pfail_schemas.result import Result
from pfail_services.store.columns import Arrays
from pfail_services.tethered import Tethered

_HOST = "pfail_services.coordinator.engine_host"
_NICENESS = 10


@dataclass(frozen=True)
class Analysed:
    """The engine's last message. Its own type would bring the whole engine into the coordinator."""

    result: Result
    arrays: Arrays
    plots: Plots | None


class EngineKilled(StudyFailed):
    """The engine's process has gone without a last message."""


def own_failure(error: Exception) -> str:
    """What a user is told of a bug in pfail."""
    return f"pfail itself failed ({error!r}). Please report it, with the study."


class Engine:
    """One study's engine. `engine_host` describes the messages."""

    def __init__(self, channel: Connection, memory_gb: float | None) -> None:
        self._channel, self._memory_gb = channel, memory_gb
        self._process: psutil.Process | None = None

    def send(self, message: object) -> None:
        with self._while_alive():
            self._channel.send(message)

    def receive(self, seconds: float) -> Any:
        """The next message, or None if there is none in time."""
        with self._while_alive():
            message = self._channel.recv() if self._channel.poll(seconds) else None
            if isinstance(message, int):
                self._process = psutil.Process(message)
                if self._memory_gb is not None:
                    _restrain(self._process, int(self._memory_gb * 2**30))
        return message

    def kill(self) -> None:
        """One that has not yet told its pid ends by itself, when it finds the channel closed."""
        self._channel.close()
        if self._process is not None:
            with suppress(psutil.NoSuchProcess):
                self._process.kill()

    @contextmanager
    def _while_alive(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, psutil.NoSuchProcess) as error:
            raise EngineKilled(
                "The study's engine was killed, most likely for want of memory. "
                "Resume the study: its finished runs are kept."
            ) from error


def _restrain(process: psutil.Process, most_bytes: int) -> None:
    process.nice(min(process.nice() + _NICENESS, 19))
    if sys.platform == "linux":
        _, hard = process.rlimit(psutil.RLIMIT_DATA)
        most_bytes = most_bytes if hard == psutil.RLIM_INFINITY else min(most_bytes, hard)
        process.rlimit(psutil.RLIMIT_DATA, (most_bytes, hard))


class Engines:
    """Given `memory_gb`, they share a machine: each runs at a low priority and within that much memory."""

    def __init__(self, memory_gb: float | None = None) -> None:
        self._memory_gb = memory_gb
        self._host = Tethered(_HOST)
        self._lock = threading.Lock()

    @contextmanager
    def fork(self) -> Iterator[Engine]:
        ours, theirs = Pipe()
        with theirs, self._lock:
            if not self._host.alive:
                self._host.close()
                self._host = Tethered(_HOST)
            socket.send_fds(self._host.tether, [b"\0"], [theirs.fileno()])
        engine = Engine(ours, self._memory_gb)
        try:
            yield engine
        finally:
            engine.kill()

    def close(self) -> None:
        self._host.close()

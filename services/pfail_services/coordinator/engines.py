"""Each study's engine runs in a process of its own, which can be killed and cannot hold up the lease."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import psutil

from pfail_schemas.errors import StudyFailed
from pfail_schemas.result import Result
from pfail_services.store.columns import Arrays
from pfail_services.tethered import Tethered

_HOST = "pfail_services.coordinator.engine_host"


@dataclass(frozen=True)
class Analysed:
    """The engine's last message. Its own type would bring the whole engine into the coordinator."""

    result: Result
    arrays: Arrays


class EngineKilled(StudyFailed):
    """The engine's process has gone without a last message."""


class Engine:
    """One study's engine. `engine_host` describes the messages."""

    def __init__(self, channel: Connection) -> None:
        self._channel = channel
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


class Engines:
    def __init__(self) -> None:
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
        engine = Engine(ours)
        try:
            yield engine
        finally:
            engine.kill()

    def close(self) -> None:
        self._host.close()

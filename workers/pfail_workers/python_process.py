"""A Python model, loaded once in a process of its own and called many times."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from multiprocessing import Pipe
from pathlib import Path

from pfail_schemas.bundles import unpack
from pfail_schemas.models import PythonModel
from pfail_workers import messages
from pfail_workers.kept import CancelWatch, KeptProcess, describe_exit, python_module
from pfail_workers.messages import Arrays

_IMPORT_SECONDS = 120
"""Granted on top of the time-out for loading the script, which is no part of a run."""


@dataclass(frozen=True)
class Reply:
    """Outputs of shape (n,) or (n, size), the required ones among them, or else the `error`."""

    outputs: Arrays
    error: str | None = None
    log: str = ""
    exit_status: int | None = None


class PythonProcess:
    def __init__(self, model: PythonModel, archive: bytes) -> None:
        self.model = model
        self._loaded = False
        self._channel, theirs = Pipe()
        scratch = Path(tempfile.mkdtemp(prefix="pfail-model-"))
        arguments = [str(theirs.fileno()), model.script, model.function]
        try:
            with theirs:
                unpack(archive, scratch / "bundle")
                command = [*python_module("pfail_workers.python_host"), *arguments]
                self._process = KeptProcess(command, scratch, [theirs.fileno()])
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise

    @property
    def alive(self) -> bool:
        return self._process.alive

    def call(self, columns: Arrays, required: Sequence[str], watch: CancelWatch) -> Reply:
        """Run one row, or all rows of a vectorized model."""
        try:
            reply = self._exchange(columns, required, watch)
        except TimeoutError:
            self.close()
            reply = Reply({}, f"the model timed out after {self.model.timeout:g} s")
        except (EOFError, ConnectionError):
            status = self.close()
            reply = Reply({}, f"the model's process {describe_exit(status)}", exit_status=status)
        return replace(reply, log=self._process.take_log())

    def close(self) -> int:
        status = self._process.close()
        self._channel.close()
        return status

    def _exchange(self, columns: Arrays, required: Sequence[str], watch: CancelWatch) -> Reply:
        timeout = self.model.timeout
        if not self._loaded:
            greeting = self._receive(timeout and timeout + _IMPORT_SECONDS, watch)
            if greeting.error is not None:
                self.close()
                return greeting
            self._loaded = True
        request = {"vectorized": self.model.vectorized, "required": list(required)}
        messages.send(self._channel, request, columns)
        return self._receive(timeout, watch)

    def _receive(self, timeout: float | None, watch: CancelWatch) -> Reply:
        self._process.wait_for(self._channel, timeout, watch)
        fields, outputs = messages.receive(self._channel)
        return Reply(outputs, fields.get("error"))

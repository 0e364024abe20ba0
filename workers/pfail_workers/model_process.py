"""A process of its own that holds a model and its files, and is called many times."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from multiprocessing import Pipe

from pfail_schemas.models import BundledModel, CommandModel, PythonModel
from pfail_workers import messages, solver_user
from pfail_workers.cancelling import CancelWatch
from pfail_workers.disk import check_space, runs_folder
from pfail_workers.errors import WorkerTrouble
from pfail_workers.kept import KeptProcess
from pfail_workers.launching import python_module
from pfail_workers.messages import Arrays, Reply
from pfail_workers.scratch import make_scratch
from pfail_workers.transcript import describe_exit

_IMPORT_SECONDS = 120
"""Granted on top of the time-out for loading the script, which is no part of a run."""


class ModelProcess:
    def __init__(self, model: BundledModel, archive: bytes) -> None:
        self.model = model
        self._loaded = False
        self._channel, theirs = Pipe()
        try:
            with theirs:
                self._process = _start(model, archive, theirs.fileno())
        except OSError as error:
            raise WorkerTrouble(
                f"{error}. Check the space and the permissions at {runs_folder()}."
            ) from error

    @property
    def alive(self) -> bool:
        return self._process.alive

    def call(self, columns: Arrays, required: Sequence[str], watch: CancelWatch) -> Reply:
        """Run one row, or all rows of a vectorized model."""
        try:
            reply = self._exchange(columns, required, watch)
        except TimeoutError:
            self.close()
            reply = Reply({}, f"the model timed out after {self.model.timeout:g} s", timed_out=True)
        except (EOFError, ConnectionError):
            status = self.close()
            if isinstance(self.model, CommandModel):
                log = self._process.take_log()
                raise WorkerTrouble(
                    f"the process that starts the solver {describe_exit(status)}. {log}"
                ) from None
            reply = Reply({}, f"the model's process {describe_exit(status)}", exit_status=status)
        reply = replace(reply, log=self._process.take_log() + reply.log)
        if reply.error is not None:
            check_space(runs_folder(), f"{reply.error}{reply.log}".encode(errors="replace"))
        return reply

    def close(self) -> int:
        status = self._process.close()
        self._channel.close()
        return status

    def _exchange(self, columns: Arrays, required: Sequence[str], watch: CancelWatch) -> Reply:
        # A command's host keeps the time itself, and so survives a time-out.
        timeout = self.model.timeout if isinstance(self.model, PythonModel) else None
        if not self._loaded:
            self._load(timeout and timeout + _IMPORT_SECONDS, watch)
        request = {"vectorized": self.model.vectorized, "required": list(required)}
        messages.send(self._channel, request, columns)
        return self._receive(timeout, watch)

    def _load(self, timeout: float | None, watch: CancelWatch) -> None:
        """No point has been sent yet, so none is to blame."""
        try:
            self._receive(timeout, watch)
        except (TimeoutError, EOFError, ConnectionError):
            ending = describe_exit(self.close())
            raise WorkerTrouble(f"its process {ending} while loading. {self._process.take_log()}") from None
        self._loaded = True

    def _receive(self, timeout: float | None, watch: CancelWatch) -> Reply:
        self._process.wait_for(self._channel, timeout, watch)
        try:
            fields, outputs = messages.receive(self._channel)
        except (ValueError, TypeError, AttributeError):
            raise WorkerTrouble("it wrote to a descriptor that is not its own. Mend the model.") from None
        if "trouble" in fields:
            raise WorkerTrouble(fields["trouble"])
        return Reply(outputs, fields.get("error"), fields.get("log", ""), fields.get("exit_status"))


def _start(model: BundledModel, archive: bytes, channel: int) -> KeptProcess:
    if isinstance(model, PythonModel):
        host = [*python_module("pfail_workers.python_host"), str(channel), model.script, model.function]
    else:
        host = [*python_module("pfail_workers.command.host"), str(channel)]
    scratch = make_scratch(model, archive)
    try:
        return KeptProcess(host, scratch, [channel])
    except BaseException:
        if solver_user.current is None:  # The worker stays out of another user's folders.
            shutil.rmtree(scratch, ignore_errors=True)
        raise

"""The program that makes a command model's runs, in a folder with `model.json` and the `bundle`.

    python -m pfail_workers.command.host CHANNEL

It stays warm, so a run costs no new interpreter. Outputs are read here too, where the time-out and a cancel
reach, and where no garbage can exhaust the worker.
"""

import os
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from pfail_schemas.models import DAKOTA_PARAMETERS, DAKOTA_RESULTS, CommandModel
from pfail_workers import messages
from pfail_workers.command.folders import Folders
from pfail_workers.command.outputs import collect
from pfail_workers.command.reading import Output
from pfail_workers.command.solver import Solver
from pfail_workers.disk import check_space
from pfail_workers.errors import BadRun, WorkerTrouble
from pfail_workers.keeper import kill_strays
from pfail_workers.transcript import describe_exit, log_tail

_NOT_STARTED = (126, 127)
"""The statuses with which a shell, `env` or the loader says that a program or a library is missing."""


class Host:
    def __init__(self, scratch: Path) -> None:
        self._model = model = CommandModel.model_validate_json((scratch / "model.json").read_bytes())
        self._scratch, self._stdout = scratch, scratch / "stdout"
        self._folders = Folders(model, scratch / "bundle")
        self._solver = Solver(_words(model, scratch / "bundle"))
        readers = model.outputs.values() if isinstance(model.outputs, dict) else ()
        self._reads_stdout = any(reader.file is None for reader in readers)

    def run(
        self, point: Mapping[str, Output], required: Sequence[str]
    ) -> tuple[dict[str, Any], dict[str, Output]]:
        """The reply's fields, and the outputs."""
        solver, folder = self._solver, self._folders.make()
        solver.reset()
        outputs, error = {}, None
        try:
            self._folders.write_inputs(folder, point)
            with _time_limit(self._model.timeout):
                self._solve(folder)
                outputs = collect(self._model, folder, self._stdout, required)
        except BadRun as failure:
            error = str(failure)
            kill_strays()  # the time-out may have cut into starting or ending the solver
        # Even after a success: a solver that ignores a failed write leaves a number cut short.
        check_space(self._scratch.parent, bytes(solver.log))
        self._stdout.unlink(missing_ok=True)
        kept = self._folders.finish(folder, bytes(solver.log), failed=error is not None)
        if error is None:
            return {}, outputs
        error += f"\nIts folder is {kept}" if kept else ""
        return {"error": error, "log": log_tail(bytes(solver.log)), "exit_status": solver.status}, {}

    def _solve(self, folder: Path) -> None:
        with self._stdout.open("wb") if self._reads_stdout else nullcontext() as stdout:
            self._solver.run(folder, stdout)
        if (status := self._solver.status) in _NOT_STARTED:
            raise WorkerTrouble(
                f"the command {describe_exit(status or 0)}, so a program or library is missing. "
                f"Install it there. The log ends:\n{log_tail(bytes(self._solver.log))}"
            )
        if status:
            raise BadRun(f"the solver {describe_exit(status)}")


def _words(model: CommandModel, bundle: Path) -> list[str]:
    program, *arguments = (word.replace("{python}", sys.executable) for word in model.words)
    if "/" not in program and (bundle / program).is_file():
        program = f"./{program}"
    return [program, *arguments, *([DAKOTA_PARAMETERS, DAKOTA_RESULTS] if model.protocol == "dakota" else [])]


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise BadRun(f"the model timed out after {seconds:g} s")

    signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds or 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def serve(channel: Connection) -> None:
    try:
        host = Host(Path.cwd())
        messages.send(channel, {}, {})
        while True:
            request, columns = messages.receive(channel)
            fields, outputs = host.run(
                {name: row.tolist() for name, (row,) in columns.items()}, request["required"]
            )
            messages.send(channel, fields, {name: np.array([value]) for name, value in outputs.items()})
    except (WorkerTrouble, OSError) as trouble:
        messages.send(channel, {"trouble": str(trouble)}, {})


if __name__ == "__main__":
    descriptor = int(sys.argv[1])
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, ConnectionError):
        serve(Connection(descriptor))

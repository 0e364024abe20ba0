"""The folder in which a model's process lives: its `bundle` and `model.json`.

    python -m pfail_workers.scratch RUNS

As a program it reads a line with the model and then the archive, and prints the new folder's path.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from pfail_schemas.bundles import unpack
from pfail_schemas.models import BundledModel
from pfail_workers import solver_user
from pfail_workers.disk import runs_folder
from pfail_workers.launching import python_module, solver_environment
from pfail_workers.transcript import log_tail


def make_scratch(model: BundledModel, archive: bytes) -> Path:
    """It belongs to the user who runs the model. Raises OSError."""
    described = model.model_dump_json().encode()
    if (user := solver_user.current) is None:
        return _make(runs_folder(), described, archive)
    program = [*python_module("pfail_workers.scratch"), str(runs_folder())]
    done = user.run(program, solver_environment(), described + b"\n" + archive)
    if done.returncode:
        raise OSError(log_tail(done.stderr).strip())
    return Path(os.fsdecode(done.stdout))


def _make(runs: Path, model: bytes, archive: bytes) -> Path:
    runs.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix="running-", dir=runs))
    try:
        unpack(archive, scratch / "bundle")
        (scratch / "model.json").write_bytes(model)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    return scratch


if __name__ == "__main__":
    try:
        made = _make(Path(sys.argv[1]), sys.stdin.buffer.readline(), sys.stdin.buffer.read())
    except OSError as error:
        sys.exit(str(error))
    sys.stdout.buffer.write(bytes(made))

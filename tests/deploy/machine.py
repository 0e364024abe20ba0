"""What the tests of a deployment need from this machine."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest

from tests.support.commands import ROOT

SOLVER_USER = "nobody"
_IMPORT_PATH = os.pathsep.join(
    path
    for path in [str(ROOT), *sys.path]
    if path and "lib-dynload" not in path and Path(path) != Path(os.__file__).parent
)


def free_ports(count):
    with ExitStack() as held:
        return [
            held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


@contextmanager
def open_folder():
    """Other users cannot enter pytest's own."""
    with tempfile.TemporaryDirectory(prefix="pfail-deploy-") as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


def python_for_all():
    """An interpreter that other users can run, and the variables with which it finds pfail. Or else a skip."""
    if os.geteuid() != 0 or not shutil.which("setpriv"):
        pytest.skip(
            "Only root, with setpriv, can run solvers as another user without setting up the machine."
        )
    if (found := _find_python()) is None:
        pytest.skip(f"The user {SOLVER_USER} cannot read this checkout, or any Python of this version.")
    return found


@cache
def _find_python():
    system = f"/usr/bin/python{sys.version_info.major}.{sys.version_info.minor}"
    as_solver = ["setpriv", f"--reuid={SOLVER_USER}", "--regid=65534", "--clear-groups", "env"]
    for python, variables in [(sys.executable, {}), (system, {"PYTHONPATH": _IMPORT_PATH})]:
        probe = [*as_solver, python, "-P", "-c", "import pfail_workers.scratch"]
        if subprocess.run(probe, env=os.environ | variables, capture_output=True).returncode == 0:
            return python, variables
    return None

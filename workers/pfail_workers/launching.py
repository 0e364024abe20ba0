"""The command line and the environment of the processes that a worker starts."""

import os
import sys

_WITHHELD = ("PFAIL_", "DASK_", "MALLOC_TRIM_THRESHOLD_", "PGPASS", "PGSSL", "PGSERVICE", "POSTGRES_")
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


def solver_environment() -> dict[str, str]:
    """The worker's own, which solvers need for paths and licences, less the service's settings and secrets.

    A slot is one core, and a fixed hash seed keeps a model's sums in the same order on every worker.
    """
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_WITHHELD)}
    return inherited | _ONE_THREAD | {"PYTHONHASHSEED": "0"}


def python_module(name: str) -> list[str]:
    """The command that runs one of our modules, safe from namesakes in the current folder."""
    return [sys.executable, "-P", "-u", "-m", name]

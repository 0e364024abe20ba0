"""The program that holds a Python model, in a folder whose `bundle` has the model's files.

    python -m pfail_workers.python_host CHANNEL SCRIPT FUNCTION

It talks over the descriptor CHANNEL, never over the standard streams, which belong to the model.
"""

import faulthandler
import importlib.util
import os
import reprlib
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfail_workers import messages
from pfail_workers.messages import Arrays

_TRACEBACK_FRAMES = 4
_MESSAGE_CHARACTERS = 2000


class BadOutput(Exception):
    """The function returned, but not what the study needs."""


def serve(channel: Connection, bundle: Path, script: str, name: str) -> None:
    try:
        function = _load(bundle, script, name)
    except BaseException as error:
        messages.send(channel, {"trouble": f"{script} could not be loaded: {_describe(error, bundle)}"}, {})
        return
    messages.send(channel, {}, {})
    while True:
        request, columns = messages.receive(channel)
        rows = len(next(iter(columns.values()))) if request["vectorized"] else None
        with _run_folder(bundle):
            try:
                returned = function(**(columns if rows else _first_point(columns)))
                fields, outputs = {}, _outputs(returned, request["required"], rows)
            except BadOutput as error:
                fields, outputs = {"error": str(error)}, {}
            except BaseException as error:
                fields, outputs = {"error": _describe(error, bundle)}, {}
        messages.send(channel, fields, outputs)


def _load(bundle: Path, script: str, name: str) -> Callable[..., object]:
    path = bundle / script
    os.chdir(bundle)
    sys.argv = [script]
    sys.path[:0] = [str(path.parent), str(bundle)]
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader  # holds for every .py file
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(path.stem, module)
    spec.loader.exec_module(module)
    function: Callable[..., object] = getattr(module, name)
    return function


@contextmanager
def _run_folder(bundle: Path) -> Iterator[None]:
    """A fresh copy of the files for each run, so that none can read what an earlier one wrote."""
    with tempfile.TemporaryDirectory(prefix="run-", dir=bundle.parent, ignore_cleanup_errors=True) as folder:
        shutil.copytree(bundle, folder, dirs_exist_ok=True)
        with chdir(folder):
            yield


def _first_point(columns: Arrays) -> dict[str, Any]:
    return {name: column[0] if column.ndim > 1 else column.item() for name, column in columns.items()}


def _outputs(returned: object, required: list[str], rows: int | None) -> Arrays:
    """`rows` is None for a function of one point."""
    if not isinstance(returned, Mapping):
        example = f'{{"{required[0] if required else "output"}": 1.5}}'
        raise BadOutput(f"the model returned {reprlib.repr(returned)}: return a dict, as in {example}")
    columns = {name: _column(value, rows) for name, value in returned.items() if isinstance(name, str)}
    for name in required:
        if name not in columns:
            raise BadOutput(f"the model returned no output {name!r}, only {reprlib.repr(list(returned))}")
        if columns[name] is None:
            wanted = f"{rows} numbers, one for each point" if rows else "a number or a flat list of numbers"
            raise BadOutput(f"the output {name!r} is {reprlib.repr(returned[name])}, and must be {wanted}")
    return {name: column for name, column in columns.items() if column is not None}


def _column(value: Any, rows: int | None) -> NDArray[np.float64] | None:
    with suppress(ValueError, TypeError):
        array = np.asanyarray(value) if rows else np.asanyarray(value)[np.newaxis]
        if array.dtype.kind in "fiub" and array.size and array.ndim in (1, 2) and len(array) == (rows or 1):
            return np.array(np.ma.filled(array.astype(np.float64), np.nan))
    return None


def _describe(error: BaseException, bundle: Path) -> str:
    """The message first, as lists show one line, then the last frames that are the model's own."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and not frame.filename.startswith("<frozen")
    ]
    message = "".join(traceback.format_exception_only(error))[:_MESSAGE_CHARACTERS].rstrip()
    text = "\n".join([message, "".join(traceback.format_list(frames[-_TRACEBACK_FRAMES:]))]).rstrip()
    return text.replace(f"{bundle}{os.sep}", "").replace("\0", "").encode(errors="replace").decode()


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    faulthandler.enable()
    descriptor = int(sys.argv[1])
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, ConnectionError):
        serve(Connection(descriptor), Path.cwd() / "bundle", sys.argv[2], sys.argv[3])

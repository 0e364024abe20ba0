"""Messages between a worker and a model's process: JSON, then raw arrays.

Nothing is pickled, so that a model cannot run code in the worker that reads its answer.
"""

import json
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Reply:
    """Outputs of shape (n,) or (n, size), the required ones among them, or else the `error`."""

    outputs: Arrays
    error: str | None = None
    log: str = ""
    exit_status: int | None = None
    timed_out: bool = False


def send(channel: Connection, fields: dict[str, Any], arrays: Arrays) -> None:
    header = json.dumps([fields, {name: array.shape for name, array in arrays.items()}])
    body = [np.asarray(array, dtype=np.float64).tobytes() for array in arrays.values()]
    channel.send_bytes(b"".join([header.encode(), b"\n", *body]))


def receive(channel: Connection) -> tuple[dict[str, Any], Arrays]:
    header, _, body = channel.recv_bytes().partition(b"\n")
    fields, shapes = json.loads(header)
    numbers = np.frombuffer(body, dtype=np.float64).copy()
    arrays = {}
    for name, shape in shapes.items():
        size = int(np.prod(shape))
        arrays[name], numbers = numbers[:size].reshape(shape), numbers[size:]
    return fields, arrays

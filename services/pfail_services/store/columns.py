"""Arrays as bytes: exact to the last bit, and never a pickle."""

import hashlib
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfail_engine.runs import Columns

Arrays = Mapping[str, NDArray[Any]]
_DOUBLE = np.dtype("<f8")


def pack(columns: Columns) -> bytes:
    """A line of JSON with the shapes, then the doubles. For one point, npz is far slower and larger."""
    shapes = json.dumps({name: column.shape for name, column in columns.items()}, separators=(",", ":"))
    values = (column.astype(_DOUBLE, copy=False).tobytes() for column in columns.values())
    return b"".join([shapes.encode(), b"\n", *values])


def unpack(packed: bytes) -> Columns:
    shapes, _, body = packed.partition(b"\n")
    values, columns, start = np.frombuffer(body, _DOUBLE), {}, 0
    for name, shape in json.loads(shapes).items():
        stop = start + math.prod(shape)
        columns[name], start = values[start:stop].reshape(shape), stop
    return columns


def digest(columns: Columns) -> str:
    """Identifies these exact values, in whichever order the study lists its variables."""
    return hashlib.sha256(pack({name: columns[name] for name in sorted(columns)})).hexdigest()


def to_npz(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def from_npz(npz: bytes) -> Arrays:
    with np.load(io.BytesIO(npz), allow_pickle=False) as arrays:
        return dict(arrays)

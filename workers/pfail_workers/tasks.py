"""What a Dask task calls to run a model.

    outcomes = run_points(model, [{"q": 2e4, "x": [0.1, 0.2]}], ["deflection"], archive, event.is_set)
    block = run_block(model, {"q": column}, ["deflection"], archive, event.is_set)

- `model` has been through `bind`, if it has files. `run_points` takes any model, `run_block` only a vectorized one.
- `required` names the outputs that the limit state uses. A run has failed unless each is a finite number, or
  a flat list of them, and so is each output that the model declares. Other such outputs come back too,
  so that they can serve other studies.
- `archive` is the bundle's bytes. A worker remembers the last few, so a caller may pass None and send them
  only after `BundleMissing`, which is raised before anything runs.
- `cancelled` is asked about four times a second. Once it is true, the model's process tree is killed and only
  the runs that had ended come back: `run_points` returns a shorter list and `run_block` None.
- Whatever the model does wrong comes back as a value, after `model.retries` further attempts. `WorkerTrouble`,
  as for a full disk, a missing program or a server that is down, says nothing about the point.
"""

import os
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail_schemas.models import Model
from pfail_workers import warm
from pfail_workers.cancelling import Cancelled, CancelWatch
from pfail_workers.errors import WorkerTrouble
from pfail_workers.messages import Arrays, Reply
from pfail_workers.warm import BundleMissing

__all__ = ["BlockOutcome", "BundleMissing", "Outcome", "Point", "WorkerTrouble", "run_block", "run_points"]

Point = Mapping[str, float | list[float]]
Rows = NDArray[np.int64]

_FAILED_POINTS_IN_A_ROW = 16
"""After so many, the model is more likely broken than the points are, and its block is halved no further."""


@dataclass(frozen=True)
class Outcome:
    """One run: its outputs, or else the `error`."""

    outputs: dict[str, float | list[float]]
    error: str | None
    duration: float
    """Seconds, over all attempts."""
    worker: str
    """`host:pid` of the worker's process."""
    attempts: int = 1
    log: str = ""
    """The end of what a failed run printed."""
    exit_status: int | None = None
    """Of a failed run's solver, or of a Python model's process if that died."""


@dataclass(frozen=True)
class BlockOutcome:
    """A block of a vectorized model. Outputs have shape (n,) or (n, size), and are void in failed rows."""

    outputs: Arrays
    errors: dict[int, str]
    """Why each failed row failed."""
    duration: float
    worker: str
    log: str = ""


def run_points(
    model: Model,
    points: Sequence[Point],
    required: Sequence[str],
    archive: bytes | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> list[Outcome]:
    """Run the points one after another."""
    runner = _Runner(model, warm.archive_of(model, archive), required, CancelWatch(cancelled))
    outcomes = []
    for point in points:
        try:
            outcomes.append(runner.point(point))
        except Cancelled:
            break
    return outcomes


def run_block(
    model: Model,
    columns: Mapping[str, NDArray[np.float64]],
    required: Sequence[str],
    archive: bytes | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> BlockOutcome | None:
    """Run all rows in one call. Columns have shape (n,) for a scalar and (n, size) for a vector."""
    runner = _Runner(model, warm.archive_of(model, archive), required, CancelWatch(cancelled))
    try:
        return runner.block(dict(columns))
    except Cancelled:
        return None


@dataclass(frozen=True)
class _Runner:
    model: Model
    archive: bytes
    required: Sequence[str]
    watch: CancelWatch

    def point(self, point: Point) -> Outcome:
        started = time.monotonic()
        row = {name: np.array([value], dtype=float) for name, value in point.items()}
        attempts = 0
        while True:
            attempts += 1
            reply, errors = self._attempt(row)
            if not errors or attempts > self.model.retries:
                break
        duration = time.monotonic() - started
        if errors:
            return Outcome({}, errors[0], duration, _worker(), attempts, reply.log, reply.exit_status)
        finite = {
            name: value[0].tolist() for name, value in reply.outputs.items() if np.isfinite(value).all()
        }
        return Outcome(finite, None, duration, _worker(), attempts)

    def block(self, columns: Arrays) -> BlockOutcome:
        started = time.monotonic()
        pending = np.arange(_rows(columns))
        outputs: Arrays = {}
        for _ in range(self.model.retries + 1):
            errors: dict[int, str] = {}
            log = ""
            for rows, reply, failed in self._in_parts(columns, pending):
                for name, column in reply.outputs.items():
                    outputs.setdefault(name, np.full((_rows(columns), *column.shape[1:]), np.nan))[rows] = (
                        column
                    )
                errors |= {int(rows[row]): reason for row, reason in failed.items()}
                log = reply.log if failed else log
            pending = np.array(sorted(errors), dtype=np.int64)
            if not errors:
                break
        return BlockOutcome(outputs, errors, time.monotonic() - started, _worker(), log)

    def _in_parts(self, columns: Arrays, rows: Rows) -> Iterator[tuple[Rows, Reply, dict[int, str]]]:
        """A call that fails whole is halved, so that one bad point does not take its neighbours with it."""
        parts, patience = [rows], _FAILED_POINTS_IN_A_ROW
        while parts:
            part = parts.pop()
            reply, failed = self._attempt({name: column[part] for name, column in columns.items()})
            if reply.error is not None and len(part) > 1 and patience > 0 and not reply.timed_out:
                parts += reversed(np.array_split(part, 2))
            else:
                patience = _FAILED_POINTS_IN_A_ROW if reply.error is None else patience - 1
                yield part, reply, failed

    def _attempt(self, columns: Arrays) -> tuple[Reply, dict[int, str]]:
        self.watch.check()
        try:
            with warm.process_for(self.model, self.archive) as process:
                reply = process.call(columns, self.required, self.watch)
        except WorkerTrouble as trouble:
            raise WorkerTrouble(f"The model cannot run on {socket.gethostname()}: {trouble}") from None
        if reply.error is not None:
            return reply, dict.fromkeys(range(_rows(columns)), reply.error)
        return reply, {
            int(row): f"the model gave {reply.outputs[name][row]} for {name}"
            for name in self.required
            for row in np.unique(np.nonzero(~np.isfinite(reply.outputs[name]))[0])
        }


def _rows(columns: Arrays) -> int:
    return len(next(iter(columns.values())))


def _worker() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"

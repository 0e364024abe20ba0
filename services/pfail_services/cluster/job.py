"""What one Dask task does: a few runs of one model, one after another."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from distributed import Event, get_worker

from pfail_engine.runs import Columns
from pfail_schemas.models import Model
from pfail_services.run import Run, point_of
from pfail_workers.tasks import BundleMissing, run_block, run_points

JOB_SECONDS = 0.25
"""Fast runs are grouped into jobs of about this length, against a round trip of some 25 ms."""

_OVERRUN = 4
_LOAD_SECONDS = 120
_SPARE_SECONDS = 60


@dataclass(frozen=True)
class Report:
    """The runs that ended, which are the job's first ones, and all that it takes to store them."""

    round: int
    runs: list[Run]
    needs_archive: bool = False


@dataclass(frozen=True)
class Job:
    model: Model
    outputs: Sequence[str]
    round: int
    inputs: list[Columns]
    stop_at_failure: bool
    archive: bytes | None

    @property
    def allowed_seconds(self) -> float:
        """The worker enforces the model's time-out. This later one is for a worker that hangs."""
        if self.model.timeout is None:
            return float("inf")
        return (2 * self.model.timeout + _LOAD_SECONDS) * (self.model.retries + 1) + _SPARE_SECONDS


def work(job: Job) -> Report:
    """Runs on a worker, and stops when the event named after its task is set.

    It also returns early if its runs turn out slow, so that no costly run waits long to be stored.
    """
    deadline = time.monotonic() + _OVERRUN * JOB_SECONDS
    cancelled = _Signal(get_worker().get_current_task())
    run_one = _block if job.model.vectorized else _point
    runs: list[Run] = []
    for inputs in job.inputs:
        try:
            run = run_one(job, inputs, cancelled)
        except BundleMissing:
            return Report(job.round, runs, needs_archive=True)
        if run is None:
            break
        runs.append(run)
        if (run.errors and job.stop_at_failure) or time.monotonic() > deadline:
            break
    return Report(job.round, runs)


class _Signal:
    """Asks the scheduler only now and then, and never in a job that is over quickly."""

    def __init__(self, name: object) -> None:
        self._name = name
        self._asked = time.monotonic()

    def __call__(self) -> bool:
        if time.monotonic() - self._asked < JOB_SECONDS:
            return False
        self._asked = time.monotonic()
        return bool(Event(self._name).is_set())


def _point(job: Job, inputs: Columns, cancelled: Callable[[], bool]) -> Run | None:
    outcomes = run_points(job.model, [point_of(inputs, 0)], job.outputs, job.archive, cancelled)
    if not outcomes:
        return None
    [outcome] = outcomes
    outputs = {name: np.array([value]) for name, value in outcome.outputs.items()}
    errors = {} if outcome.error is None else {0: outcome.error}
    return Run(inputs, outputs, outcome.worker, outcome.duration, errors, outcome.log, outcome.exit_status)


def _block(job: Job, inputs: Columns, cancelled: Callable[[], bool]) -> Run | None:
    block = run_block(job.model, inputs, job.outputs, job.archive, cancelled)
    if block is None:
        return None
    return Run(inputs, block.outputs, block.worker, block.duration, block.errors, block.log)

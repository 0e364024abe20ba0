"""What one Dask task does: a few runs of one model, one after another."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from distributed import Client, Event, get_client, get_worker

from pfail_engine.runs import Columns, point_of
from pfail_schemas.models import Model
from pfail_services.run import Run
from pfail_workers.tasks import BundleMissing, WorkerTrouble, run_block, run_points

JOB_SECONDS = 0.25
"""Fast runs are grouped into jobs of about this length, against a round trip of some 25 ms."""

OVERRUN_SECONDS = 4 * JOB_SECONDS
HANDOVER = ".handover"
"""Added to a job's key, this names the dataset of the runs that it has handed over early."""

_LOAD_SECONDS = 120
_SPARE_SECONDS = 60
_PUBLICATION_SECONDS = 5


@dataclass(frozen=True)
class Report:
    """The runs that ended, which are the job's first ones, and all that it takes to store them."""

    round: int
    runs: list[Run]
    needs_archive: bool = False
    trouble: str | None = None
    """Why the worker could not go on. It says nothing about the next point."""


@dataclass(frozen=True)
class Job:
    model: Model
    outputs: Sequence[str]
    round: int
    inputs: list[Columns]
    stop_at_failure: bool
    archive: bytes | None
    to_be_published: bool = False


def allowed_seconds(model: Model) -> float:
    """The worker enforces the model's time-out. This later one is for a worker that hangs."""
    if model.timeout is None:
        return float("inf")
    return (2 * model.timeout + _LOAD_SECONDS) * (model.retries + 1) + _SPARE_SECONDS


def handed_over(client: Client, key: str) -> Report | None:
    report: Report | None = client.get_dataset(key + HANDOVER, default=None)
    return report


def work(job: Job) -> Report:
    """Runs on a worker, and stops when the event named after its task is set.

    It also returns early if its runs turn out slow, so that no costly run waits long to be stored.
    """
    key = str(get_worker().get_current_task())
    if len(job.inputs) > 1 and (earlier := handed_over(get_client(), key)):
        return earlier  # Dask is repeating the task of a dead worker.
    report = Report(job.round, [])
    if job.to_be_published and not _is_published(key):
        return report
    watch = _Watch(key, report)
    run_one = _block if job.model.vectorized else _point
    for inputs in job.inputs:
        try:
            run = run_one(job, inputs, watch.is_cancelled)
        except BundleMissing:
            return replace(report, needs_archive=True)
        except Exception as error:
            return replace(report, trouble=str(error) if isinstance(error, WorkerTrouble) else repr(error))
        if run is None:
            break
        report.runs.append(run)
        if (run.errors and job.stop_at_failure) or watch.is_late:
            break
    return report


def _is_published(key: str) -> bool:
    """A run that started before its job was published would be lost, were the coordinator to die just then."""
    deadline = time.monotonic() + _PUBLICATION_SECONDS
    while key not in get_client().list_datasets():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


class _Watch:
    """Talks to the scheduler only now and then, and never in a job that is over quickly."""

    def __init__(self, key: str, report: Report) -> None:
        self._key, self._report = key, report
        self._started = self._asked = time.monotonic()
        self._handed_over = False

    @property
    def is_late(self) -> bool:
        return time.monotonic() - self._started > OVERRUN_SECONDS

    def is_cancelled(self) -> bool:
        """Called all through a run. Behind one that may take hours, finished runs must not wait."""
        if time.monotonic() - self._asked < JOB_SECONDS / 2:
            return False
        self._asked = time.monotonic()
        if self.is_late and self._report.runs and not self._handed_over:
            get_client().publish_dataset(self._report, name=self._key + HANDOVER, override=True)
            self._handed_over = True
        return bool(Event(self._key).is_set())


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

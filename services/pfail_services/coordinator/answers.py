"""Answering the engine's requests: from the store where it can, and from the cluster for the rest."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.runs import Columns, Request, Runs
from pfail_schemas.errors import RunFailed, StudyFailed
from pfail_schemas.study import Study
from pfail_services.run import Run
from pfail_services.store.columns import digest
from pfail_services.store.runs import StudyRuns

if TYPE_CHECKING:
    from pfail_services.coordinator.dispatch import Dispatch

_BLOCKS_PER_ROUND = 8
_SMALLEST_BLOCK = 64
_VALUES_PER_BLOCK = 2**19


class _Answer:
    """A request, cut into the inputs of runs, and filled in as those come back in any order."""

    def __init__(self, request: Request, outputs: tuple[str, ...], run_size: int) -> None:
        self.inputs: dict[str, Columns] = {}
        self.outputs: dict[str, Floats] = {}
        self.errors: dict[int, str] = {}
        self._rows = len(request)
        self._needed = outputs
        self._starts: dict[str, list[int]] = defaultdict(list)
        for start in range(0, len(request), run_size):
            inputs = {name: column[start : start + run_size] for name, column in request.inputs.items()}
            key = digest(inputs)
            self.inputs[key] = inputs
            self._starts[key].append(start)

    def fill(self, key: str, run: Run) -> int:
        """Returns how many rows that answered."""
        for start in self._starts[key]:
            if len(run.errors) < len(run):
                for name in self._needed:
                    self._column(name, run.outputs[name])[start : start + len(run)] = run.outputs[name]
            self.errors |= {start + row: run.reason(row) for row in run.errors}
        return len(run) * len(self._starts[key])

    def _column(self, name: str, values: Floats) -> Floats:
        if name not in self.outputs:
            self.outputs[name] = np.full((self._rows, *values.shape[1:]), np.nan)
        if self.outputs[name].shape[1:] != values.shape[1:]:
            raise StudyFailed(f"The output {name!r} changes its length from run to run. Give it one length.")
        return self.outputs[name]


def answer(
    request: Request, study: Study, runs: StudyRuns, dispatch: "Dispatch", on_rows: Callable[[int], None]
) -> Runs:
    """Raises RunFailed as soon as a failure stops the study and the runs in flight are stored."""
    stops = study.error_policy == "stop" and not request.trial
    outputs = study.output_names
    vectorized = study.model is not None and study.model.vectorized
    found = _Answer(request, outputs, _block_size(request) if vectorized else 1)
    stored = runs.recall(request.round, found.inputs, outputs, keep_failures=not stops)
    reused = sum(found.fill(key, run) for key, run in stored.items())
    on_rows(reused)
    missing = [inputs for key, inputs in found.inputs.items() if key not in stored]
    for run in dispatch.run(request.round, missing, stop_at_failure=stops):
        on_rows(found.fill(digest(run.inputs), run))
    if stops and found.errors:
        row = min(found.errors)
        raise RunFailed(request.point(row), found.errors[row])
    return Runs(found.outputs, dict(sorted(found.errors.items())), reused)


def _block_size(request: Request) -> int:
    """It depends on the request alone, never on the workers, so that a replay finds the same blocks."""
    width = sum(math.prod(column.shape[1:]) for column in request.inputs.values())
    even = max(math.ceil(len(request) / _BLOCKS_PER_ROUND), _SMALLEST_BLOCK)
    return max(1, min(even, _VALUES_PER_BLOCK // width))

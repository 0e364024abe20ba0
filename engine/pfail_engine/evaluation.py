"""Answering a method's asks: to physical units, through the model, into the limit state."""

from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import Columns, Request, RunModel, Start, point_of
from pfail_engine.steps import Answer, Ask
from pfail_schemas.errors import RunFailed, StudyFailed
from pfail_schemas.models import ErrorPolicy

_NOT_A_NUMBER = "the limit state is not a number (NaN) there"
_HOPELESS = 100
"""A model that has failed so often and never given a value is broken, whatever the policy on failed runs."""
_CLASS_OF_FAILED_RUN = {"safe": np.inf, "failure": -np.inf, "bounds": -np.inf}


@dataclass(frozen=True)
class _Values:
    """Rows of g followed by its components, NaN where the run failed, and why each such run failed."""

    table: Floats
    errors: dict[int, str]


class Evaluator:
    """Counts calls against the goal, and applies the study's policy on failed runs."""

    def __init__(
        self,
        space: InputSpace,
        limit_state: LimitState,
        run_model: RunModel | None,
        goal: Goal,
        *,
        policy: ErrorPolicy,
        in_blocks: bool,
    ) -> None:
        self.policy = policy
        self.reused = 0
        self.failed_calls = 0
        self._first_error: str | None = None
        self._space = space
        self._limit_state = limit_state
        self._run_model = run_model
        self._goal = goal
        self._in_blocks = in_blocks
        self._rows: dict[bytes, Floats] = {}
        self._errors: dict[bytes, str] = {}

    @property
    def complaint(self) -> str | None:
        """What to say if no run at all has given a value."""
        if self._first_error is None or self.failed_calls < self._goal.calls:
            return None
        return (
            f"None of {self.failed_calls:,} runs gave a value, so they say nothing of the design. "
            f"Mend the model or the formula. The first failed with: {self._first_error}"
        )

    def carry_over(self, start: Start) -> None:
        """Count the calls that the study made before its method started over."""
        for calls in start.spent:
            self._goal.spend(calls)
        self.reused += sum(start.spent)
        self.failed_calls += start.failed_calls
        if start.spent and start.runs:  # to ask for one of those points again is no new call
            names = self._space.columns(np.zeros((1, self._space.dim)))
            table = np.column_stack(self._limit_state.evaluate(start.runs))
            known = zip(_keys({name: start.runs[name] for name in names}), table, strict=True)
            self._rows.update((key, row) for key, row in known if not np.isnan(row[0]))

    def __call__(self, ask: Ask) -> Answer:
        inputs = self._space.columns(ask.u)
        values = (self._evaluate if self._in_blocks else self._evaluate_once)(inputs, ask.trial)
        if values.errors and not ask.trial:
            if self.policy == "stop":
                row = min(values.errors)
                raise RunFailed(point_of(inputs, row), values.errors[row])
            values.table[list(values.errors)] = _CLASS_OF_FAILED_RUN[self.policy]
        return Answer(values.table[:, 0], values.table[:, 1:])

    def _evaluate_once(self, inputs: Columns, trial: bool) -> _Values:
        """A point that this study has already run is not a new call."""
        keys = _keys(inputs)
        new = {key: row for row, key in enumerate(keys) if key not in self._rows}
        if new:
            rows = list(new.values())
            values = self._evaluate({name: column[rows] for name, column in inputs.items()}, trial)
            self._rows.update(zip(new, values.table, strict=True))
            self._errors.update({keys[rows[row]]: reason for row, reason in values.errors.items()})
        errors = {row: self._errors[key] for row, key in enumerate(keys) if key in self._errors}
        return _Values(np.array([self._rows[key] for key in keys]), errors)

    def _evaluate(self, inputs: Columns, trial: bool) -> _Values:
        request = Request(self._goal.rounds + 1, inputs, trial)
        if len(request) > self._goal.remaining:
            raise RuntimeError(f"a method asked for {len(request)} calls with {self._goal.remaining} left")
        errors: dict[int, str] = {}
        if self._run_model:
            if self.failed_calls >= _HOPELESS and (complaint := self.complaint):
                raise StudyFailed(complaint)
            runs = self._run_model(request)
            inputs, errors = {**runs.outputs, **inputs}, dict(runs.errors)
            self.reused += runs.reused
        if len(errors) < len(request):
            # Only the values tell how many components a vector output gives.
            g, components = self._limit_state.evaluate(inputs)
            table = np.vstack([g, components.T]).T
        else:
            table = np.empty((len(request), 1 + self._limit_state.count_components()))
        table[list(errors)] = np.nan
        errors = {
            int(row): errors.get(int(row), _NOT_A_NUMBER) for row in np.flatnonzero(np.isnan(table[:, 0]))
        }
        self.failed_calls += len(errors)
        self._first_error = self._first_error or next(iter(errors.values()), None)
        self._goal.spend(len(request))
        return _Values(table, errors)


def _keys(inputs: Columns) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack(list(inputs.values()))]

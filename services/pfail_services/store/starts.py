"""The stored runs that a study's surrogate starts from, pinned so that every replay starts from the same."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from pfail_engine.runs import Columns, Start
from pfail_schemas.study import Study
from pfail_services.run import Run
from pfail_services.store.runs import StudyRuns, read_run
from pfail_services.store.tables import evaluations, rounds, runs, starts

_MOST_POINTS = 10_000
_MOST_SEARCHED = 100_000
_BEFORE_THE_FIRST_ROUND = 0


class Starts:
    """A start is a mark in the study's evaluations: the method is given all those up to it."""

    def __init__(self, own: StudyRuns, study: Study) -> None:
        self._own, self._study = own, study
        self._outputs = study.output_names

    def current(self) -> Start:
        """The first call for a study with `warm_start` chooses its runs for good."""
        mark = self._latest_mark()
        if mark is None and self._study.starts_warm:
            chosen = list(self._choose())
            with self._own.lease.write() as connection:
                if chosen:
                    self._own.link(connection, _BEFORE_THE_FIRST_ROUND, chosen, reused=True)
                self._mark(connection)
            mark = self._latest_mark()
        return Start() if mark is None else self._read(mark)

    def start_over(self) -> None:
        """From now on the study starts from every run that it has, after the last round that it asked."""
        with self._own.lease.write() as connection:
            self._mark(connection)

    def _mark(self, connection: sa.Connection) -> None:
        def last(column: sa.Column[int]) -> int:
            of_study = column.table.c.study_id == self._own.study_id
            return connection.scalar(sa.select(sa.func.max(column)).where(of_study)) or 0

        place = {"after_round": last(rounds.c.round), "last_evaluation": last(evaluations.c.id)}
        connection.execute(starts.insert().values(study_id=self._own.study_id, **place))

    def _latest_mark(self) -> Any:
        query = sa.select(starts).filter_by(study_id=self._own.study_id).order_by(starts.c.after_round.desc())
        with self._own.lease.database.read() as connection:
            return connection.execute(query).first()

    def _choose(self) -> Iterator[int]:
        """The ids of the team's newest successful runs that suit the study."""
        query = (
            sa.select(runs)
            .filter_by(**self._own.model, errors=None)
            .order_by(runs.c.id.desc())
            .limit(_MOST_SEARCHED)
            .execution_options(yield_per=16)
        )
        room, keys = _MOST_POINTS, set()
        with self._own.lease.database.read() as connection, connection.execute(query) as rows:
            for row in rows:
                run = read_run(row)
                if row.key not in keys and len(run) <= room and self._suits(run):
                    keys.add(row.key)
                    yield row.id
                    if not (room := room - len(run)):
                        return

    def _suits(self, run: Run) -> bool:
        """It has the same variables, of the same sizes, the same constants, and the outputs needed."""
        variables = self._study.variables
        shapes = {name: column.shape[1:] for name, column in run.inputs.items()}
        return (
            shapes == self._study.input_shapes
            and all(
                (run.inputs[name] == v.value).all() for name, v in variables.items() if v.dist == "constant"
            )
            and run.has(self._outputs)
        )

    def _read(self, mark: Any) -> Start:
        query = (
            sa.select(evaluations.c.round, runs)
            .join_from(evaluations, runs)
            .where(evaluations.c.study_id == mark.study_id, evaluations.c.id <= mark.last_evaluation)
            .order_by(evaluations.c.id)
        )
        with self._own.lease.database.read() as connection:
            # A retry is not a new call, so a run replaces any before it with the same inputs.
            found = {row.key: (row.round, read_run(row)) for row in connection.execute(query)}
        calls: Counter[int] = Counter()
        failed = 0
        for round_, run in found.values():
            # A failure that stopped the study was never an answer to the method.
            unanswered = len(run.errors) if self._study.error_policy == "stop" else 0
            calls[round_] += len(run) - unanswered
            failed += len(run.errors) - unanswered
        spent = tuple(calls[round_] for round_ in range(1, mark.after_round + 1))
        return Start(_successes((run for _, run in found.values()), self._outputs), spent, failed)


def _successes(stored: Iterable[Run], outputs: Sequence[str]) -> Columns:
    """Their inputs and outputs, in one table. An output keeps the length that it has in the first."""
    tables = []
    for run in stored:
        if rows := [row for row in range(len(run)) if row not in run.errors]:
            columns = {**{name: run.outputs[name] for name in outputs}, **run.inputs}
            tables.append({name: column[rows] for name, column in columns.items()})
    if not tables:
        return {}
    alike = [each for each in tables if all(each[n].shape[1:] == tables[0][n].shape[1:] for n in outputs)]
    return {name: np.concatenate([each[name] for each in alike]) for name in tables[0]}

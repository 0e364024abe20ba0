"""A study's solver runs, as its team reads them: one evaluation a point, also where runs were blocks."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import sqlalchemy as sa

from pfail_engine.runs import point_of
from pfail_schemas.api import Evaluation, Page
from pfail_services.store.columns import unpack
from pfail_services.store.database import Database
from pfail_services.store.errors import BadCursor
from pfail_services.store.runs import read_run
from pfail_services.store.studies import find_study
from pfail_services.store.tables import evaluations, runs

_CURSOR = re.compile(r"([0-9]{1,18})-([0-9]{1,9})")


class Evaluations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def page(
        self, team: str, study_id: str, *, failed: bool = False, cursor: str | None = None, limit: int = 1000
    ) -> Page[Evaluation]:
        """In the order in which the study got them. With `failed`, only the failed ones."""
        place = _CURSOR.fullmatch("0-0" if cursor is None else cursor)
        if place is None:
            raise BadCursor
        first, skip = map(int, place.groups())
        query = (
            sa.select(evaluations.c.id.label("link"), evaluations.c.round, evaluations.c.reused, runs)
            .join_from(evaluations, runs)
            .where(evaluations.c.study_id == study_id, evaluations.c.id >= first)
            .order_by(evaluations.c.id)
            .limit(limit + 1)
            .execution_options(yield_per=64)
        )
        if failed:
            query = query.where(runs.c.errors.is_not(None))
        with self._database.read() as connection:
            find_study(connection, team, study_id)
            with connection.execute(query) as rows:
                points = (point for row in rows for point in _points(row, skip if row.link == first else 0))
                found = list(islice((each for each in points if each[1].error or not failed), limit + 1))
        return Page[Evaluation](
            items=[evaluation for _, evaluation in found[:limit]],
            next=found[limit][0] if len(found) > limit else None,
        )

    def all(self, team: str, study_id: str, *, failed: bool = False) -> Iterator[Evaluation]:
        """Page by page, so that no transaction stays open while the reader is slow."""
        page = self.page(team, study_id, failed=failed)
        yield from page.items
        while page.next is not None:
            page = self.page(team, study_id, failed=failed, cursor=page.next)
            yield from page.items

    def output_shapes(self, team: str, study_id: str) -> dict[str, tuple[int, ...]]:
        """Every output that any run has, with its largest shape at one point."""
        query = (
            sa.select(runs.c.outputs).join_from(evaluations, runs).where(evaluations.c.study_id == study_id)
        )
        found: dict[str, tuple[int, ...]] = {}
        with self._database.read() as connection:
            find_study(connection, team, study_id)
            for packed in connection.scalars(query.execution_options(yield_per=64)):
                for name, column in unpack(packed).items():
                    found[name] = max(found.get(name, ()), column.shape[1:])
        return found


def _points(row: Any, skip: int) -> Iterator[tuple[str, Evaluation]]:
    """Each point of a run, with the cursor that leads to it."""
    run = read_run(row)
    for index in range(skip, len(run)):
        error = run.errors.get(index)
        outputs = {} if error else point_of(run.outputs, index)
        evaluation = Evaluation(
            round=row.round,
            inputs=point_of(run.inputs, index),
            # In a block, an output that the study does not use may be NaN.
            outputs={name: value for name, value in outputs.items() if np.isfinite(value).all()},
            error=error,
            log=run.log if error else "",
            exit_status=run.exit_status,
            reused=row.reused,
            worker=run.worker,
            seconds=run.seconds / len(run),
            ended_at=row.ended_at,
        )
        yield f"{row.link}-{index}", evaluation

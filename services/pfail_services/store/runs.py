"""Solver runs, which are both a study's journal and the cache that its team shares."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from pfail_services.run import Run
from pfail_services.store.columns import digest, pack, unpack
from pfail_services.store.leases import Lease
from pfail_services.store.tables import evaluations, runs

_KEYS_PER_QUERY = 500


class StudyRuns:
    """The runs of one model, on behalf of one study. A run's key is the digest of its inputs."""

    def __init__(self, lease: Lease, team: str, study_id: str, fingerprint: str) -> None:
        self.lease = lease
        self.team, self.study_id = team, study_id
        self.model = {"team": team, "fingerprint": fingerprint}

    def recall(
        self, round_: int, keys: Collection[str], outputs: Sequence[str], *, keep_failures: bool
    ) -> dict[str, Run]:
        """The stored runs that answer these keys, which become part of the study.

        The study's own runs come first, so that a replay sees what it saw before. That includes its
        failed runs with `keep_failures`; another study's failures are never inherited.
        """
        chosen: dict[str, tuple[Any, Run]] = {}
        for row in sorted(self._candidates(list(keys)), key=lambda row: (not row.own, row.id)):
            run = read_run(row)
            if (row.own and keep_failures) if run.errors else run.has(outputs):
                chosen.setdefault(row.key, (row, run))
        if borrowed := [row.id for row, _ in chosen.values() if not row.own]:
            with self.lease.write() as connection:
                self.link(connection, round_, borrowed, reused=True)
        return {key: run for key, (_, run) in chosen.items()}

    def record(self, round_: int, ended: Sequence[Run]) -> None:
        if not ended:
            return
        rows = [self.model | _row(run) for run in ended]
        insert = runs.insert().values(ended_at=self.lease.database.now).returning(runs.c.id)
        with self.lease.write() as connection:
            self.link(connection, round_, connection.scalars(insert, rows).all(), reused=False)

    def record_unless_stored(self, round_: int, ended: Sequence[Run]) -> None:
        """For runs collected from the cluster, whose coordinator may have died just after storing them."""
        marks = [(digest(run.inputs), run.worker, run.seconds) for run in ended]
        candidates = self._candidates([key for key, _, _ in marks])
        stored = {(row.key, row.worker, row.seconds) for row in candidates if row.own}
        self.record(round_, [run for run, mark in zip(ended, marks, strict=True) if mark not in stored])

    def _candidates(self, keys: list[str]) -> Iterator[Any]:
        own = sa.exists().where(evaluations.c.run_id == runs.c.id, evaluations.c.study_id == self.study_id)
        query = sa.select(runs, own.label("own")).filter_by(**self.model)
        with self.lease.database.read() as connection:
            for start in range(0, len(keys), _KEYS_PER_QUERY):
                yield from connection.execute(
                    query.where(runs.c.key.in_(keys[start : start + _KEYS_PER_QUERY]))
                )

    def link(self, connection: sa.Connection, round_: int, run_ids: Sequence[int], *, reused: bool) -> None:
        link = {"study_id": self.study_id, "round": round_, "reused": reused}
        connection.execute(evaluations.insert(), [{"run_id": run_id, **link} for run_id in sorted(run_ids)])


def read_run(row: Any) -> Run:
    errors = {int(index): reason for index, reason in (row.errors or {}).items()}
    return Run(
        unpack(row.inputs), unpack(row.outputs), row.worker, row.seconds, errors, row.log, row.exit_status
    )


def _row(run: Run) -> dict[str, Any]:
    return {
        "key": digest(run.inputs),
        "inputs": pack(run.inputs),
        "outputs": pack(run.outputs),
        "errors": dict(run.errors) or None,
        "log": run.log,
        "exit_status": run.exit_status,
        "worker": run.worker,
        "seconds": run.seconds,
    }

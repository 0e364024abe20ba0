"""Counts for monitoring. They come from the database, so every process reports the same."""

from dataclasses import dataclass

import sqlalchemy as sa

from pfail_services.store.database import Database
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.tables import leases, runs, studies


@dataclass(frozen=True)
class RunTotals:
    team: str
    runs: int
    failed: int
    seconds: float


class Figures:
    """A `team` of None stands for all."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def studies(self, team: str | None) -> dict[tuple[str, str], int]:
        """By team and status."""
        query = sa.select(studies.c.team, studies.c.status, sa.func.count()).group_by("team", "status")
        with self._database.read() as connection:
            rows = connection.execute(query if team is None else query.where(studies.c.team == team))
            return {(name, status): count for name, status, count in rows}

    def runs(self, team: str | None) -> list[RunTotals]:
        totals = (sa.func.count(), sa.func.count(runs.c.errors), sa.func.sum(runs.c.seconds))
        query = sa.select(runs.c.team, *totals).group_by(runs.c.team)
        with self._database.read() as connection:
            rows = connection.execute(query if team is None else query.where(runs.c.team == team))
            return [RunTotals(*row) for row in rows]

    def coordinator_terms(self) -> int:
        with self._database.read() as connection:
            return connection.scalar(sa.select(leases.c.token).filter_by(queue=SERVICE_QUEUE)) or 0

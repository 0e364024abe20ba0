"""A lease's queue: which studies wait, which is claimed next, and which are no longer wanted."""

from collections.abc import Collection

import sqlalchemy as sa

from pfail_schemas.api import ENDED, UNENDED, Status
from pfail_schemas.result import Progress
from pfail_schemas.study import FORMULA_BUDGET, MODEL_BUDGET
from pfail_services.store.claims import Claim
from pfail_services.store.events import change_progress, change_status
from pfail_services.store.journal import read_goals
from pfail_services.store.leases import Lease
from pfail_services.store.tables import leases, studies

IN_TURN = (studies.c.status == "queued", studies.c.priority.desc(), studies.c.number)
"""An interrupted study goes first, because it may have runs in flight."""
_EXPLAINED_AT_ONCE = 50


def _unclaimed(lease: Lease, busy: Collection[str]) -> sa.ColumnElement[bool]:
    return sa.and_(studies.c.status.in_(UNENDED), studies.c.queue == lease.queue, studies.c.id.not_in(busy))


def waiting_teams(lease: Lease, busy: Collection[str]) -> dict[str, int]:
    """The teams with a study to claim, and the highest priority of each. The longest waiting comes first."""
    query = sa.select(studies.c.team, sa.func.max(studies.c.priority)).where(_unclaimed(lease, busy))
    query = query.group_by(studies.c.team).order_by(sa.func.min(studies.c.number))
    with lease.database.read() as connection:
        return {team: int(priority) for team, priority in connection.execute(query)}


def explain_wait(lease: Lease, teams: Collection[str], reason: str) -> None:
    """Give the reason to some of these teams' queued studies that have none yet."""
    query = sa.select(studies.c.id, studies.c.study).filter_by(status="queued", queue=lease.queue)
    query = query.where(studies.c.team.in_(teams), studies.c.progress.is_(None))
    with lease.database.read() as connection:
        rows = connection.execute(query.order_by(studies.c.number).limit(_EXPLAINED_AT_ONCE)).all()
    if not rows:
        return
    with lease.write() as connection:
        for study_id, study in rows:
            budget = study.get("max_calls") or (MODEL_BUDGET if "model" in study else FORMULA_BUDGET)
            progress = Progress(phase=reason, calls=0, max_calls=budget, rounds=0)
            change_progress(lease.database, connection, study_id, progress, "queued")


def claim_next(lease: Lease, busy: Collection[str], team: str | None = None) -> Claim | None:
    """The next study of the lease's queue that is waiting, or that was running and is not among `busy`."""
    database = lease.database
    query = sa.select(studies.c.id, studies.c.team, studies.c.priority, studies.c.study)
    query = query.where(_unclaimed(lease, busy), sa.true() if team is None else studies.c.team == team)
    with database.read() as connection:
        row = connection.execute(query.order_by(*IN_TURN).limit(1)).one_or_none()
    if row is None:
        return None
    started_at = sa.func.coalesce(studies.c.started_at, database.now)
    with lease.write() as connection:
        if not change_status(database, connection, row.id, UNENDED, "running", started_at=started_at):
            return None
        return Claim(lease, row.id, row.team, row.priority, row.study, read_goals(connection, row.id))


def withdrawn(lease: Lease, claimed: Collection[str]) -> list[str]:
    """Those of the claimed studies that should no longer be running."""
    not_ours = (studies.c.status != "running") | (studies.c.queue != lease.queue)
    query = sa.select(studies.c.id).where(studies.c.id.in_(claimed), not_ours)
    with lease.database.read() as connection:
        return list(connection.scalars(query))


def unattended(lease: Lease, study_ids: Collection[str]) -> dict[str, Status]:
    """Those of these studies that have ended, and that no other coordinator is winding up."""
    others = sa.select(leases.c.queue).where(
        leases.c.queue != lease.queue, leases.c.expires_at > lease.database.now
    )
    query = sa.select(studies.c.id, studies.c.status).where(
        studies.c.id.in_(study_ids), studies.c.status.in_(ENDED), studies.c.queue.not_in(others)
    )
    with lease.database.read() as connection:
        return {row.id: row.status for row in connection.execute(query)}

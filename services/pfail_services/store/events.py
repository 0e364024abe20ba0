"""Every change to a study is made together with the event that tells of it."""

from typing import Any

import sqlalchemy as sa

from pfail_schemas.api import ENDED, Status
from pfail_schemas.result import Progress
from pfail_services.store.database import Database
from pfail_services.store.tables import events, studies


def change_status(
    database: Database,
    connection: sa.Connection,
    study_id: str,
    old: tuple[Status, ...],
    new: Status,
    **values: Any,
) -> bool:
    """Returns False, and changes nothing, if the study's status is none of `old`."""
    values = {"status": new, "ended_at": database.now if new in ENDED else None, "error": None, **values}
    return _change(database, connection, study_id, old, "status", values)


def change_progress(
    database: Database,
    connection: sa.Connection,
    study_id: str,
    progress: Progress,
    status: Status = "running",
) -> None:
    values = {"progress": progress.model_dump(mode="json")}
    _change(database, connection, study_id, (status,), "progress", values)


def _change(
    database: Database,
    connection: sa.Connection,
    study_id: str,
    old: tuple[Status, ...],
    kind: str,
    values: dict[str, Any],
) -> bool:
    # Counting under the lock on the study's row makes ids commit in order, so a reader never skips one.
    event = connection.execute(
        studies.update()
        .where(studies.c.id == study_id, studies.c.status.in_(old))
        .values(last_event=studies.c.last_event + 1, **values)
        .returning(studies.c.last_event.label("id"), studies.c.status, studies.c.progress, studies.c.error)
    ).one_or_none()
    if event is None:
        return False
    connection.execute(
        events.insert().values(study_id=study_id, kind=kind, at=database.now, **event._asdict())
    )
    return True

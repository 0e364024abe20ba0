"""Studies as their team sees them. Another team's study does not exist."""

import json
import re
import secrets
from typing import Any

import sqlalchemy as sa

from pfail_schemas.api import ENDED, UNENDED, Event, Page, Resumption, Status, StudyDetail, StudySummary
from pfail_schemas.errors import StudyError
from pfail_schemas.models import BundledModel
from pfail_schemas.plots import Plots
from pfail_schemas.result import Result
from pfail_schemas.study import Study
from pfail_services.store.columns import Arrays, from_npz
from pfail_services.store.database import Database
from pfail_services.store.errors import BadCursor, Conflict, NotFound, QueueFull
from pfail_services.store.events import change_status
from pfail_services.store.journal import journal_goal
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.tables import bundles, events, follow_ups, goal_changes, results, studies, teams

_SUMMARY = [studies.c[name] for name in StudySummary.model_fields]
ID = re.compile(r"[0-9a-f]{12}")


class Studies:
    def __init__(self, database: Database) -> None:
        self._database = database

    def submit(
        self,
        team: str,
        study: Study,
        *,
        owner: str | None = None,
        registered_model: str | None = None,
        idempotency_key: str | None = None,
        queue: str = SERVICE_QUEUE,
    ) -> StudyDetail:
        """Queue a study. With a key that the team has used, return the study that it was used for."""
        document = study.model_dump(mode="json", exclude_none=True)
        row: dict[str, Any] = {
            "id": secrets.token_hex(6),
            "team": team,
            "queue": queue,
            "idempotency_key": idempotency_key,
        }
        row |= {
            "name": study.name,
            "method": study.method.name,
            "owner": owner,
            "registered_model": registered_model,
            "priority": study.priority or 0,
        }
        with self._database.write() as connection:
            _require_bundle(connection, team, study)
            study_id = connection.scalar(
                self._database.insert(studies)
                .values(**row, study=document, status="queued", last_event=0, created_at=self._database.now)
                .on_conflict_do_nothing(index_elements=["team", "idempotency_key"])
                .returning(studies.c.id)
            )
            if study_id is None:
                study_id = _submitted_before(connection, team, idempotency_key, document)
            else:
                change_status(self._database, connection, study_id, ("queued",), "queued")
                _require_room(connection, team, queue)
            return find_study(connection, team, study_id)

    def model_pinned_by(self, team: str, idempotency_key: str) -> str | None:
        """The registered model of the study that was submitted with this key."""
        query = sa.select(studies.c.registered_model).filter_by(team=team, idempotency_key=idempotency_key)
        with self._database.read() as connection:
            pinned: str | None = connection.scalar(query)
        return pinned

    def get(self, team: str, study_id: str) -> StudyDetail:
        with self._database.read() as connection:
            return find_study(connection, team, study_id)

    def page(
        self,
        team: str,
        *,
        status: Status | None = None,
        search: str | None = None,
        owner: str | None = None,
        cursor: str | None = None,
        limit: int = 50,
    ) -> Page[StudySummary]:
        """The newest first. `search` is part of a name, or a whole id."""
        query = sa.select(studies.c.number, *_SUMMARY).where(studies.c.team == team)
        if status is not None:
            query = query.where(studies.c.status == status)
        if search:
            has_id = studies.c.id == search if ID.fullmatch(search) else sa.false()
            query = query.where(studies.c.name.icontains(search, autoescape=True) | has_id)
        if owner:
            query = query.where(studies.c.owner == owner)
        if cursor is not None:
            if not re.fullmatch(r"[0-9]{1,18}", cursor):
                raise BadCursor
            query = query.where(studies.c.number <= int(cursor))
        with self._database.read() as connection:
            rows = connection.execute(query.order_by(studies.c.number.desc()).limit(limit + 1)).all()
        return Page[StudySummary](
            items=[StudySummary.model_validate(row, from_attributes=True) for row in rows[:limit]],
            next=str(rows[limit].number) if len(rows) > limit else None,
        )

    def cancel(self, team: str, study_id: str) -> StudyDetail:
        """Takes effect at once; the coordinator then stops the runs. Cancelling twice is harmless."""
        with self._database.write() as connection:
            find_study(connection, team, study_id)
            change_status(self._database, connection, study_id, UNENDED, "cancelled")
            study = find_study(connection, team, study_id)
        if study.status != "cancelled":
            raise Conflict(f"Study {study_id} has already {study.status}, so there is nothing to cancel.")
        return study

    def resume(
        self, team: str, study_id: str, goal: Resumption | None = None, *, queue: str = SERVICE_QUEUE
    ) -> StudyDetail:
        """Queue an ended study again. A new goal is journalled, so that the replay keeps its path."""
        with self._database.write() as connection:
            before = find_study(connection, team, study_id)
            # Its progress and its outcome describe the attempt before.
            cleared = dict.fromkeys(["converged", "pf", "cov", "calls", "progress"])
            if not change_status(
                self._database, connection, study_id, ENDED, "queued", queue=queue, **cleared
            ):
                raise Conflict(f"Study {study_id} is still {before.status}, so there is nothing to resume.")
            _require_room(connection, team, queue)
            connection.execute(follow_ups.delete().filter_by(study_id=study_id))
            if goal is not None and (goal.target_cov or goal.max_calls):
                journal_goal(connection, before, goal.target_cov, goal.max_calls)
            return find_study(connection, team, study_id)

    def interrupted(self, team: str, study: Study) -> str | None:
        """The newest `pfail run` of this very study, with this goal, that ended without a result."""
        query = sa.select(studies.c.id, studies.c.study).where(
            studies.c.team == team,
            studies.c.status.in_(("failed", "cancelled")),
            studies.c.queue != SERVICE_QUEUE,
            studies.c.id.not_in(sa.select(goal_changes.c.study_id)),
        )
        # As text, because the order of the variables decides which points are drawn.
        wanted = json.dumps(study.model_dump(mode="json", exclude_none=True))
        with self._database.read() as connection:
            rows = connection.execute(query.order_by(studies.c.number.desc())).all()
        return next((row.id for row in rows if json.dumps(row.study) == wanted), None)

    def last_event(self, team: str, study_id: str) -> int:
        with self._database.read() as connection:
            find_study(connection, team, study_id)
            return connection.scalar(sa.select(studies.c.last_event).filter_by(id=study_id)) or 0

    def events(self, team: str, study_id: str, *, after: int = 0, limit: int = 1000) -> list[Event]:
        query = sa.select(events).where(events.c.study_id == study_id, events.c.id > min(after, 2**31 - 1))
        with self._database.read() as connection:
            find_study(connection, team, study_id)
            rows = connection.execute(query.order_by(events.c.id).limit(limit))
            return [Event.model_validate(row, from_attributes=True) for row in rows]

    def result(self, team: str, study_id: str) -> Result:
        return Result.model_validate(self._of_result(team, study_id, results.c.result))

    def arrays(self, team: str, study_id: str) -> Arrays:
        """What the engine kept beside the result, for later post-processing."""
        return from_npz(self._of_result(team, study_id, results.c.arrays))

    def plots(self, team: str, study_id: str) -> Plots | None:
        stored = self._of_result(team, study_id, results.c.plots)
        return None if stored is None else Plots.model_validate(stored)

    def _of_result(self, team: str, study_id: str, column: sa.Column[Any]) -> Any:
        with self._database.read() as connection:
            require_result(connection, team, study_id)
            return connection.scalar(sa.select(column).where(results.c.study_id == study_id))


def find_study(connection: sa.Connection, team: str, study_id: str) -> StudyDetail:
    query = sa.select(*_SUMMARY, studies.c.study).where(studies.c.team == team, studies.c.id == study_id)
    row = connection.execute(query).one_or_none() if ID.fullmatch(study_id) else None
    if row is None:
        raise NotFound(f"There is no study {study_id!r}. `pfail list` shows those there are.")
    return StudyDetail.model_validate(row, from_attributes=True)


def require_result(connection: sa.Connection, team: str, study_id: str) -> None:
    """If a resume is cancelled or fails, the result from before it stands."""
    study = find_study(connection, team, study_id)
    if study.status != "finished" and not _has_earlier_result(connection, study):
        raise Conflict(f"Study {study_id} has no result: its status is {study.status}.")


def _has_earlier_result(connection: sa.Connection, study: StudyDetail) -> bool:
    stored = sa.exists().where(results.c.study_id == study.id)
    return study.status in ENDED and bool(connection.scalar(sa.select(stored)))


def _require_room(connection: sa.Connection, team: str, queue: str) -> None:
    """Undoes a queueing that went past the team's limit. Those under a limit take turns at the team's row."""
    if queue != SERVICE_QUEUE:
        return
    limit = sa.select(teams.c.max_queued).where(teams.c.name == team, teams.c.max_queued.is_not(None))
    if (allowed := connection.scalar(limit.with_for_update(key_share=True))) is None:
        return
    waiting = (
        sa.select(sa.func.count()).select_from(studies).filter_by(team=team, status="queued", queue=queue)
    )
    if connection.execute(waiting).scalar_one() > allowed:
        raise QueueFull(
            f"The queue of team {team} is full: max_queued is {allowed}. "
            "Try again once a study has started, cancel one, or ask an admin to raise the limit."
        )


def _submitted_before(connection: sa.Connection, team: str, key: str | None, document: dict[str, Any]) -> str:
    query = sa.select(studies.c.id, studies.c.study)
    earlier = connection.execute(query.where(studies.c.team == team, studies.c.idempotency_key == key)).one()
    if earlier.study != document:
        raise Conflict(f"This Idempotency-Key was used for a different study, {earlier.id}. Send a new key.")
    return str(earlier.id)


def _require_bundle(connection: sa.Connection, team: str, study: Study) -> None:
    if not isinstance(study.model, BundledModel):
        return
    stored = sa.exists().where(bundles.c.team == team, bundles.c.hash == study.model.bundle)
    if not connection.scalar(sa.select(stored)):
        raise StudyError.at(
            "model.bundle",
            "the model's files have not been uploaded. Use `pfail submit`, or send them to POST /bundles "
            "and give the hash that it returns.",
        )

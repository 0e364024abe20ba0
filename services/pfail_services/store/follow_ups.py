"""Questions about finished studies. A row stays pending until it is answered, so a restart loses none."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pfail_schemas.follow_ups import QUESTIONS, Kind, Question, kind_of
from pfail_schemas.result import Result, Sensitivity, WhatIf
from pfail_schemas.study import Study
from pfail_services.store.columns import Arrays, from_npz
from pfail_services.store.database import Database
from pfail_services.store.errors import Conflict, NotFound
from pfail_services.store.leases import Lease
from pfail_services.store.studies import ID, find_study, require_result
from pfail_services.store.tables import follow_ups, results, studies

Outcome = Sensitivity | WhatIf


@dataclass(frozen=True)
class FollowUp:
    """All that an answer takes, still as it was stored: the engine's process does the parsing."""

    id: str
    study_id: str
    kind: Kind
    request: dict[str, Any]
    study: dict[str, Any]
    result: dict[str, Any]
    arrays: bytes

    def parsed(self) -> tuple[Question, Study, Result, Arrays]:
        result = Result.model_validate(self.result)
        # The provenance has the goal of the latest resume.
        study = Study.model_validate(result.provenance.study if result.provenance else self.study)
        return QUESTIONS[self.kind].model_validate(self.request), study, result, from_npz(self.arrays)


class FollowUps:
    """As a team sees them."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def ask(self, team: str, study_id: str, question: Question) -> str:
        """Returns its id, which is that of the same question if it was asked before and did not fail."""
        kind, request = kind_of(question), question.model_dump(mode="json", exclude_none=True)
        digest = hashlib.sha256(json.dumps([kind, request], sort_keys=True).encode()).hexdigest()
        same = {"study_id": study_id, "digest": digest}
        with self._database.write() as connection:
            require_result(connection, team, study_id)
            connection.execute(
                self._database.insert(follow_ups)
                .values(**same, id=secrets.token_hex(6), kind=kind, request=request, status="pending")
                .on_conflict_do_update(
                    index_elements=list(same),
                    set_={"status": "pending", "error": None},
                    where=follow_ups.c.status == "failed",
                )
            )
            return str(connection.scalar(sa.select(follow_ups.c.id).filter_by(**same)))

    def outcome(self, team: str, study_id: str, kind: Kind, follow_up_id: str) -> Outcome | None:
        """None while it is pending. Raises Conflict if it could not be answered."""
        query = sa.select(follow_ups).filter_by(study_id=study_id, kind=kind, id=follow_up_id)
        with self._database.read() as connection:
            find_study(connection, team, study_id)
            row = connection.execute(query).first() if ID.fullmatch(follow_up_id) else None
        if row is None:
            raise NotFound(f"Study {study_id} has no such request. Resuming a study drops them: ask again.")
        if row.status == "failed":
            raise Conflict(row.error)
        if row.status == "pending":
            return None
        return (WhatIf if kind == "what-if" else Sensitivity).model_validate(row.outcome)

    def load(self, follow_up_id: str) -> FollowUp | None:
        """None if it is no longer pending."""
        own = [follow_ups.c[name] for name in ("id", "study_id", "kind", "request")]
        query = (
            sa.select(*own, studies.c.study, results.c.result, results.c.arrays)
            .select_from(follow_ups.join(studies).join(results, results.c.study_id == studies.c.id))
            .where(follow_ups.c.id == follow_up_id, follow_ups.c.status == "pending")
        )
        with self._database.read() as connection:
            row = connection.execute(query).first()
        return None if row is None else FollowUp(**row._asdict())

    def settle(self, follow_up: FollowUp, outcome: Outcome | str, lease: Lease | None = None) -> None:
        """Store its outcome, or why it has none. A coordinator gives its lease."""
        if isinstance(outcome, str):
            values: dict[str, Any] = {"status": "failed", "error": outcome}
        else:
            values = {"status": "finished", "outcome": outcome.model_dump(mode="json")}
        update = follow_ups.update().filter_by(id=follow_up.id, status="pending").values(values)
        with (lease or self._database).write() as connection:
            if connection.execute(update).rowcount and isinstance(outcome, Sensitivity):
                _join_result(connection, follow_up, values["outcome"])

    def pending(self, kind: Kind) -> dict[str, str]:
        """The team of each, by its id, the oldest first."""
        query = sa.select(follow_ups.c.id, studies.c.team).join_from(follow_ups, studies)
        query = query.where(follow_ups.c.status == "pending", follow_ups.c.kind == kind)
        with self._database.read() as connection:
            return {row.id: row.team for row in connection.execute(query.order_by(follow_ups.c.number))}


def _join_result(connection: sa.Connection, follow_up: FollowUp, sensitivity: dict[str, Any]) -> None:
    """Only what this request changed is written, since another may have added other indices meanwhile."""
    before = follow_up.result["sensitivity"]
    found = {key: value for key, value in sensitivity.items() if value != before.get(key)}
    of_study = results.c.study_id == follow_up.study_id
    result = connection.execute(sa.select(results.c.result).where(of_study).with_for_update()).scalar_one()
    result["sensitivity"] |= found
    connection.execute(results.update().where(of_study).values(result=result))

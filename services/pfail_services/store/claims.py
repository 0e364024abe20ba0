"""What a coordinator writes of a study that it has claimed. Every write is fenced by its lease."""

import logging
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pfail_engine.runs import GoalChange, Request
from pfail_schemas.plots import Plots
from pfail_schemas.result import Progress, Result
from pfail_schemas.study import Study
from pfail_services.store.columns import Arrays, to_npz
from pfail_services.store.events import change_progress, change_status
from pfail_services.store.journal import journal_round
from pfail_services.store.leases import Lease
from pfail_services.store.runs import StudyRuns
from pfail_services.store.tables import results, studies

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Claim:
    """A study that the lease's holder runs. Once it is cancelled, only its runs can still be written."""

    lease: Lease
    id: str
    team: str
    priority: int
    study: dict[str, Any]
    goal_changes: list[GoalChange]

    def runs(self, fingerprint: str) -> StudyRuns:
        return StudyRuns(self.lease, self.team, self.id, fingerprint)

    def journal(self, request: Request) -> bool:
        """Returns False if a replay has left the path that the study took before."""
        with self.lease.write() as connection:
            return journal_round(connection, self.id, request)

    def report(self, progress: Progress) -> None:
        with self.lease.write() as connection:
            change_progress(self.lease.database, connection, self.id, progress)

    def finish(self, result: Result, arrays: Arrays, progress: Progress, plots: Plots | None = None) -> None:
        outcome = result.model_dump(include={"converged", "pf", "cov", "calls"})
        outcome["progress"] = progress.model_dump(mode="json")
        stored = {
            "result": result.model_dump(mode="json"),
            "arrays": to_npz(arrays),
            "plots": plots.model_dump(mode="json") if plots else None,
        }
        upsert = self.lease.database.insert(results).values(study_id=self.id, **stored)
        with self.lease.write() as connection:
            if not change_status(
                self.lease.database, connection, self.id, ("running",), "finished", **outcome
            ):
                return
            connection.execute(upsert.on_conflict_do_update(index_elements=["study_id"], set_=stored))
        logger.info("The study has finished, after %d calls.", result.calls)

    def fail(self, error: str) -> None:
        with self.lease.write() as connection:
            change_status(self.lease.database, connection, self.id, ("running",), "failed", error=error)
        logger.info("The study has failed: %s", error)


def runs_of(lease: Lease, study_id: str) -> StudyRuns | None:
    """Where any study's late runs go. None if it is not a study of this store with a model."""
    with lease.database.read() as connection:
        row = connection.execute(sa.select(studies.c.team, studies.c.study).filter_by(id=study_id)).first()
    model = None if row is None else Study.model_validate(row.study).model
    return None if row is None or model is None else StudyRuns(lease, row.team, study_id, model.fingerprint())

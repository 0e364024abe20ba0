"""What a replay needs besides the runs: what each round asked, and each change of goal."""

import sqlalchemy as sa

from pfail_engine.runs import GoalChange, Request
from pfail_schemas.api import StudyDetail
from pfail_schemas.errors import StudyError
from pfail_schemas.study import Study
from pfail_services.store.columns import digest
from pfail_services.store.tables import goal_changes, rounds


def journal_round(connection: sa.Connection, study_id: str, request: Request) -> bool:
    """Returns False if this round was asked before, and for other points."""
    asked = digest(request.inputs)
    place = {"study_id": study_id, "round": request.round}
    before: str | None = connection.scalar(sa.select(rounds.c.digest).filter_by(**place))
    if before is None:
        connection.execute(rounds.insert().values(**place, points=len(request), digest=asked))
    return before in (None, asked)


def journal_goal(
    connection: sa.Connection, study: StudyDetail, target_cov: float | None, max_calls: int | None
) -> None:
    """The new goal holds after all the rounds so far. What is not given stays as it was."""
    first = Study.model_validate(study.study)
    goal = [GoalChange(0, first.target_cov, first.budget), *read_goals(connection, study.id)][-1]
    if max_calls is not None and max_calls < goal.max_calls:
        raise StudyError.at("max_calls", f"A budget can only grow. Give {goal.max_calls} or more.")
    if target_cov is not None and target_cov > goal.target_cov:
        raise StudyError.at("target_cov", f"A target can only be tightened. Give {goal.target_cov} or less.")
    asked = connection.scalar(sa.select(sa.func.max(rounds.c.round)).where(rounds.c.study_id == study.id))
    connection.execute(
        goal_changes.insert().values(
            study_id=study.id,
            after_round=max(asked or 0, study.progress.rounds if study.progress else 0, goal.after_round),
            target_cov=target_cov or goal.target_cov,
            max_calls=max_calls or goal.max_calls,
        )
    )


def read_goals(connection: sa.Connection, study_id: str) -> list[GoalChange]:
    query = sa.select(goal_changes).where(goal_changes.c.study_id == study_id).order_by(goal_changes.c.id)
    return [GoalChange(row.after_round, row.target_cov, row.max_calls) for row in connection.execute(query)]

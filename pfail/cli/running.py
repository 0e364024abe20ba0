"""`pfail run`, `submit` and `resume`. Each returns its exit status."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfail.cli import statuses
from pfail.cli.output import report_error, say
from pfail.cli.progress import showing_progress
from pfail.cli.results import print_result
from pfail_schemas.api import DEFAULT_TEAM, Resumption
from pfail_schemas.errors import PfailError, StudyFailed
from pfail_schemas.processes import DESIGN_POINT_METHODS
from pfail_schemas.reading import StudySource
from pfail_schemas.result import Result

if TYPE_CHECKING:
    from pfail._remote_study import RemoteStudy


def run_here(path: Path, overrides: dict[str, Any], workers: int | None, as_json: bool) -> int:
    source = StudySource.from_path(path)
    study = source.parse(overrides)
    ids: list[str] = []
    try:
        with showing_progress() as on_progress:
            from pfail._local import run_stored

            result = run_stored(study, source, workers, on_progress, ids.append)
    except (KeyboardInterrupt, PfailError) as error:
        return _stopped(error, ids[0] if ids and study.model else None, "the same command again, or ")
    return _conclude(result, ids[0], study.name, as_json)


def run_on_server(path: Path, overrides: dict[str, Any], wait: bool, as_json: bool) -> int:
    from pfail._client import Client

    with Client() as client:
        return _attend(client.submit(path, **overrides), wait, as_json)


def resume_study(
    study_id: str, changes: dict[str, Any], workers: int | None, wait: bool, as_json: bool
) -> int:
    if not os.environ.get("PFAIL_URL"):
        return _resume_here(study_id, Resumption.read(changes), workers, as_json)
    from pfail._client import Client

    with Client() as client:
        return _attend(client.study(study_id).resume(**changes), wait, as_json)


def _resume_here(study_id: str, goal: Resumption, workers: int | None, as_json: bool) -> int:
    from pfail.cli.refusals import refusing
    from pfail_services.embedded import embedded_stack

    try:
        with refusing(), showing_progress() as on_progress, embedded_stack(workers=workers) as stack:
            name = stack.store.studies.get(DEFAULT_TEAM, study_id).name
            result = stack.resume(study_id, goal, on_progress=on_progress)
    except (KeyboardInterrupt, PfailError) as error:
        return _stopped(error, study_id)
    return _conclude(result, study_id, name, as_json)


def _attend(study: "RemoteStudy", wait: bool, as_json: bool) -> int:
    if not wait:
        print(study.info().model_dump_json(indent=2) if as_json else study.id)
        return 0
    try:
        say(f"Submitted as {study.id}.")
        with showing_progress() as on_progress:
            result = study.wait(on_progress=on_progress)
    except KeyboardInterrupt:
        say(f"The study goes on. Use `pfail show {study.id}` or `pfail cancel {study.id}`.")
        return statuses.INTERRUPTED
    except StudyFailed as error:
        return _stopped(error, study.id)
    return _conclude(result, study.id, study.info().name, as_json)


def _stopped(cause: KeyboardInterrupt | PfailError, study_id: str | None, other_way: str = "") -> int:
    if isinstance(cause, PfailError):
        report_error(cause)
        status = statuses.of_error(cause)
    else:
        say("Stopped.")
        status = statuses.INTERRUPTED
    if study_id and status != statuses.INVALID:
        say(f"The finished runs are kept. To continue, give {other_way}`pfail resume {study_id}`.")
        if isinstance(cause, StudyFailed):
            _point_to_failed_runs(study_id)
    return status


def _conclude(result: Result, study_id: str, name: str | None, as_json: bool) -> int:
    status = print_result(result, name, as_json)
    if result.failed_calls:
        _point_to_failed_runs(study_id)
    if not result.converged and _wants_more_calls(result):
        say(f"To go on from here, give `pfail resume {study_id} --max-calls N`.")
    return status


def _wants_more_calls(result: Result) -> bool:
    """A poor approximation gets no better with a larger budget."""
    return result.method not in DESIGN_POINT_METHODS or any(
        "max_calls" in each.message for each in result.warnings
    )


def _point_to_failed_runs(study_id: str) -> None:
    say(f"`pfail show {study_id} --failed` prints each failed run of the model, with its log.")

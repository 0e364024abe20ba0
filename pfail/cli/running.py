"""`pfail run` and `pfail submit`. Each returns its exit status."""

from pathlib import Path
from typing import Any

from pfail.cli import statuses
from pfail.cli.output import say
from pfail.cli.progress import showing_progress
from pfail.cli.results import print_result
from pfail_schemas.reading import StudySource


def run_here(path: Path, overrides: dict[str, Any], workers: int | None, as_json: bool) -> int:
    source = StudySource.from_path(path)
    study = source.parse(overrides)
    try:
        with showing_progress() as on_progress:
            from pfail._local import run_stored

            result = run_stored(study, source, workers, on_progress)
    except KeyboardInterrupt:
        kept = " The finished runs are kept: give the same command again to continue."
        say("Stopped." + (kept if study.model else ""))
        return statuses.INTERRUPTED
    return print_result(result, study.name, as_json)


def run_on_server(path: Path, overrides: dict[str, Any], wait: bool, as_json: bool) -> int:
    from pfail._client import Client

    with Client() as client:
        study = client.submit(path, **overrides)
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
        return print_result(result, study.info().name, as_json)

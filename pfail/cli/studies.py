"""`pfail list`, `show`, `export`, `report` and `cancel`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

from pfail._http import Refused
from pfail.cli import statuses
from pfail.cli.output import plain, print_json, say, stdout, table
from pfail.cli.progress import describe
from pfail.cli.records import open_records
from pfail.cli.results import print_result
from pfail_schemas.api import Evaluation, Status, StudySummary
from pfail_services.reports.wording import number


def list_studies(
    status: Status | None, search: str | None, owner: str | None, limit: int, as_json: bool
) -> None:
    with open_records() as records:
        studies = list(islice(records.studies(status=status, search=search, owner=owner), limit))
    if as_json:
        print_json(studies)
    elif not studies:
        say(
            f"There are no {status + ' ' if status else ''}studies{' that match' if search or owner else ''}."
        )
    else:
        made = table("id", "name", "owner", "status", "submitted", "pf", "calls", words=5)
        made.columns[0].no_wrap = True
        for study in studies:
            made.add_row(study.id, plain(study.name or "-"), plain(study.owner or "-"), *_standing(study))
        stdout.print(made)


def show_study(study_id: str, as_json: bool) -> int:
    """Returns the exit status."""
    with open_records() as records:
        study = records.study(study_id)
        info = study.info()
        if info.status == "finished":
            return print_result(study.result(), info.name, as_json)
    if as_json:
        print(info.model_dump_json(indent=2))
    else:
        lines = [
            f"{info.name or info.id}: {info.status}",
            describe(info.progress) if info.progress else None,
            info.error,
        ]
        stdout.print(plain("\n".join(filter(None, lines))), soft_wrap=True)
    return statuses.FAILED if info.status in ("failed", "cancelled") else 0


def show_failed_runs(study_id: str, as_json: bool) -> None:
    with open_records() as records:
        failed = list(records.study(study_id).evaluations(failed=True))
    if as_json:
        print_json(failed)
    elif not failed:
        say("No run of its model has failed.")
    else:
        for run in failed:
            _print_failed_run(run)


def export_study(study_id: str, path: Path | None, failed: bool) -> None:
    with open_records() as records:
        study = records.study(study_id)
        study.info()  # A wrong id must not empty the file.
        if path is None:
            study.export(sys.stdout, failed=failed)
            return
        with _writing(path) as file:
            study.export(file, failed=failed)


def write_report(study_id: str, path: Path | None) -> None:
    with open_records() as records:
        html = records.study(study_id).report()
    if path is None and not sys.stdout.isatty():
        sys.stdout.buffer.write(html.encode())
        return
    path = path or Path(f"{study_id}.html")
    with _writing(path) as file:
        file.write(html)
    say(f"The report is in {path}. Open it in a browser, which can also print it.")


@contextmanager
def _writing(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}. Choose another --output.") from error


def cancel_study(study_id: str) -> None:
    with open_records() as records:
        records.study(study_id).cancel()
    say(f"Study {study_id} is cancelled. Its finished runs are kept: `pfail resume {study_id}` continues.")


def _print_failed_run(run: Evaluation) -> None:
    point = ", ".join(f"{name}={value!r}" for name, value in run.inputs.items())
    status = "none" if run.exit_status is None else run.exit_status
    stdout.print(plain(f"Round {run.round}, on {run.worker}", "bold"))
    details = f"input: {point}\nerror: {run.error}\nexit status: {status}\nlog:\n{run.log.rstrip()}\n"
    stdout.print(plain(details), soft_wrap=True)


def _standing(study: StudySummary) -> list[str]:
    calls = study.progress.calls if study.calls is None and study.progress else study.calls
    return [
        "not converged" if study.converged is False else study.status,
        f"{study.created_at.astimezone():%b %d %H:%M}",
        number(study.pf, ".3e"),
        number(calls, ","),
    ]

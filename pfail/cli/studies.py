"""`pfail list`, `show` and `cancel`: on the server at PFAIL_URL, or else on the embedded store."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from pfail._client import Client
from pfail._http import Refused
from pfail.cli import statuses
from pfail.cli.output import number, plain, say, stdout, table
from pfail.cli.progress import describe
from pfail.cli.results import print_result
from pfail_schemas.api import DEFAULT_TEAM, Status, StudyDetail, StudySummary
from pfail_schemas.result import Result

if TYPE_CHECKING:
    from pfail_services.store import Store


def list_studies(status: Status | None, limit: int, as_json: bool) -> None:
    with _records() as records:
        studies = list(islice(records.studies(status=status), limit))
    if as_json:
        print(json.dumps([study.model_dump(mode="json") for study in studies], indent=2))
    elif not studies:
        say(f"There are no {status + ' ' if status else ''}studies.")
    else:
        made = table("id", "name", "status", "submitted", "pf", "calls", words=4)
        made.columns[0].no_wrap = True
        for study in studies:
            made.add_row(study.id, plain(study.name or "-"), *_standing(study))
        stdout.print(made)


def show_study(study_id: str, as_json: bool) -> int:
    """Returns the exit status."""
    with _records() as records:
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


def cancel_study(study_id: str) -> None:
    with _records() as records:
        records.study(study_id).cancel()
    say(f"Study {study_id} is cancelled. Its finished runs are kept.")


def _standing(study: StudySummary) -> list[str]:
    calls = study.progress.calls if study.calls is None and study.progress else study.calls
    return [
        "not converged" if study.converged is False else study.status,
        f"{study.created_at.astimezone():%b %d %H:%M}",
        number(study.pf, ".3e"),
        number(calls, ","),
    ]


@contextmanager
def _records() -> Iterator["Client | _Embedded"]:
    if os.environ.get("PFAIL_URL"):
        with Client() as client:
            yield client
        return
    from pfail_services.settings import Settings
    from pfail_services.store import Conflict, NotFound, Store

    with Store.open(Settings()) as store:
        try:
            yield _Embedded(store)
        except (Conflict, NotFound) as error:
            raise Refused(str(error)) from error


class _Embedded:
    """The embedded store, in the shape of a Client."""

    def __init__(self, store: "Store") -> None:
        self._store = store

    def studies(self, *, status: Status | None) -> Iterator[StudySummary]:
        page = self._store.studies.page(DEFAULT_TEAM, status=status)
        yield from page.items
        while page.next is not None:
            page = self._store.studies.page(DEFAULT_TEAM, status=status, cursor=page.next)
            yield from page.items

    def study(self, study_id: str) -> "_EmbeddedStudy":
        return _EmbeddedStudy(self._store, study_id)


class _EmbeddedStudy:
    def __init__(self, store: "Store", study_id: str) -> None:
        self._studies = store.studies
        self._id = study_id

    def info(self) -> StudyDetail:
        return self._studies.get(DEFAULT_TEAM, self._id)

    def result(self) -> Result:
        return self._studies.result(DEFAULT_TEAM, self._id)

    def cancel(self) -> StudyDetail:
        return self._studies.cancel(DEFAULT_TEAM, self._id)

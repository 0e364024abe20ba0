"""Where the command line finds studies: on the server at PFAIL_URL, or else in the embedded store."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TextIO

from pfail._client import Client
from pfail._questions import Questions
from pfail.cli.refusals import refusing
from pfail_schemas.api import DEFAULT_TEAM, Evaluation, Status, StudyDetail, StudySummary
from pfail_schemas.cluster import ClusterState
from pfail_schemas.errors import PfailError
from pfail_schemas.follow_ups import Question, kind_of
from pfail_schemas.result import Result, Sensitivity, WhatIf

if TYPE_CHECKING:
    from pfail_services.store import Store


@contextmanager
def open_records() -> Iterator["Client | _Embedded"]:
    if os.environ.get("PFAIL_URL"):
        with Client() as client:
            yield client
        return
    from pfail_services.settings import Settings
    from pfail_services.store import Store

    with Store.open(Settings()) as store, refusing():
        yield _Embedded(store)


class _Embedded:
    """The embedded store, in the shape of a Client."""

    def __init__(self, store: "Store") -> None:
        self._store = store

    def studies(
        self, *, status: Status | None, search: str | None, owner: str | None
    ) -> Iterator[StudySummary]:
        read = partial(self._store.studies.page, DEFAULT_TEAM, status=status, search=search, owner=owner)
        page = read()
        yield from page.items
        while page.next is not None:
            page = read(cursor=page.next)
            yield from page.items

    def cluster(self) -> ClusterState:
        return self._store.usage.cluster(None)

    def study(self, study_id: str) -> "_EmbeddedStudy":
        return _EmbeddedStudy(self._store, study_id)


class _EmbeddedStudy(Questions):
    def __init__(self, store: "Store", study_id: str) -> None:
        self._store, self._studies = store, store.studies
        self._id = study_id

    def info(self) -> StudyDetail:
        return self._studies.get(DEFAULT_TEAM, self._id)

    def result(self) -> Result:
        return self._studies.result(DEFAULT_TEAM, self._id)

    def cancel(self) -> StudyDetail:
        return self._studies.cancel(DEFAULT_TEAM, self._id)

    def evaluations(self, *, failed: bool) -> Iterator[Evaluation]:
        return self._store.evaluations.all(DEFAULT_TEAM, self._id, failed=failed)

    def export(self, file: TextIO, *, failed: bool) -> None:
        from pfail_services.export import as_csv

        file.writelines(as_csv(self._store, DEFAULT_TEAM, self._id, failed=failed))

    def report(self) -> str:
        from pfail_services.reports.document import Finished, report

        return report(Finished.read(self._store, DEFAULT_TEAM, self._id))

    def _ask(self, question: Question) -> Sensitivity | WhatIf:
        """No coordinator need be running, so this process does the work and stores it as one would."""
        from pfail_services.follow_ups import answer
        from pfail_services.intake import ask

        follow_ups, follow_up_id = self._store.follow_ups, ask(self._store, DEFAULT_TEAM, self._id, question)
        while (
            outcome := follow_ups.outcome(DEFAULT_TEAM, self._id, kind_of(question), follow_up_id)
        ) is None:
            if follow_up := follow_ups.load(follow_up_id):
                try:
                    follow_ups.settle(follow_up, answer(*follow_up.parsed()))
                except PfailError as error:
                    follow_ups.settle(follow_up, str(error))
        return outcome

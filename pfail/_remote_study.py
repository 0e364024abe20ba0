"""A study on a server: following it, and asking about it."""

import json
import time
from collections.abc import Callable, Iterator
from typing import Self, TextIO

from pfail._http import Connection, Refused, Unreachable, items
from pfail._questions import Questions
from pfail_schemas.api import ENDED, Evaluation, Event, Page, Resumption, StudyDetail
from pfail_schemas.errors import StudyFailed
from pfail_schemas.follow_ups import Question, kind_of
from pfail_schemas.result import Progress, Result, Sensitivity, WhatIf

_PATIENCE_SECONDS = 120
"""How long a follower waits for a server that has gone, as in a restart."""
_POLL_SECONDS = 0.5


class RemoteStudy(Questions):
    """A study on a server. Each method asks the server afresh."""

    def __init__(self, connection: Connection, study_id: str) -> None:
        if not study_id.isalnum():
            raise Refused(f"{study_id!r} is not a study's id. `pfail list` shows those there are.")
        self.id = study_id
        self._connection = connection
        self._path = f"/studies/{study_id}"

    def __repr__(self) -> str:
        return f"<pfail study {self.id}>"

    def info(self) -> StudyDetail:
        """Its status, progress and error."""
        return StudyDetail.model_validate_json(self._connection.request("GET", self._path))

    def result(self) -> Result:
        """The result of a finished study."""
        return Result.model_validate_json(self._connection.request("GET", f"{self._path}/result"))

    def evaluations(self, *, failed: bool = False) -> Iterator[Evaluation]:
        """Every run of its model so far, or only the failed ones, with their exit status and log."""
        return items(self._connection, f"{self._path}/evaluations", Page[Evaluation], {"failed": str(failed)})

    def export(self, file: TextIO, *, failed: bool = False) -> None:
        """Write the same as CSV to a file that was opened with `newline=""`."""
        query = {"format": "csv", "failed": str(failed)}
        file.writelines(self._connection.text(f"{self._path}/evaluations", query))

    def report(self) -> str:
        """The report of a finished study: one self-contained HTML document, to be saved as UTF-8."""
        return self._connection.document(f"{self._path}/report")

    def resume(self, *, target_cov: float | None = None, max_calls: int | None = None) -> Self:
        """Queue it again after it has ended, with a tighter target or a larger budget if given."""
        goal = Resumption.read({"target_cov": target_cov, "max_calls": max_calls})
        self._connection.request("POST", f"{self._path}/resume", json=goal.model_dump())
        return self

    def cancel(self) -> StudyDetail:
        return StudyDetail.model_validate_json(self._connection.request("POST", f"{self._path}/cancel"))

    def wait(
        self, timeout: float | None = None, *, on_progress: Callable[[Progress], None] | None = None
    ) -> Result:
        """The result, once there is one. Raises StudyFailed if the study fails or is cancelled.

        After `timeout` seconds it raises TimeoutError, and the study goes on.
        """
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        for event in self._follow(deadline):
            if on_progress and event.kind == "progress" and event.progress:
                on_progress(event.progress)
        info = self.info()
        if info.status != "finished":
            raise StudyFailed(info.error or f"Study {self.id} was cancelled.")
        return self.result()

    def events(self) -> Iterator[Event]:
        """Its events from the first, as they happen, until it ends. A broken connection loses none."""
        return self._follow(float("inf"))

    def _ask(self, question: Question) -> Sensitivity | WhatIf:
        kind = kind_of(question)
        path = f"{self._path}/{kind}"
        reply = json.loads(self._connection.request("POST", path, json=question.model_dump(mode="json")))
        heard = time.monotonic()
        while reply.get("status") == "pending":
            try:
                reply = json.loads(self._connection.request("GET", f"{path}/{reply['id']}"))
                heard = time.monotonic()
            except Unreachable:
                if time.monotonic() - heard > _PATIENCE_SECONDS:
                    raise
        return (WhatIf if kind == "what-if" else Sensitivity).model_validate(reply)

    def _follow(self, deadline: float) -> Iterator[Event]:
        seen, heard = 0, time.monotonic()
        ended: bool | None = None
        while True:
            if ended is False and time.monotonic() > deadline:
                raise TimeoutError(
                    f"Study {self.id} has not ended yet. It goes on: wait again, or cancel it."
                )
            try:
                if ended is None:
                    ended = self.info().status in ENDED
                for line in self._lines(seen, float("inf") if ended else deadline):
                    heard = time.monotonic()
                    if line.startswith(b"data:"):
                        event = Event.model_validate_json(line.removeprefix(b"data:"))
                        seen, ended = event.id, event.status in ENDED
                        yield event
                if ended:
                    return
            except Unreachable:
                if time.monotonic() - heard > _PATIENCE_SECONDS or (
                    ended is None and time.monotonic() > deadline
                ):
                    raise
            time.sleep(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0)))

    def _lines(self, after: int, deadline: float) -> Iterator[bytes]:
        silence = min(_PATIENCE_SECONDS / 2, max(deadline - time.monotonic(), 0.01))
        for line in self._connection.lines(f"{self._path}/events", {"Last-Event-ID": str(after)}, silence):
            yield line
            if time.monotonic() > deadline:
                return

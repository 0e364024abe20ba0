"""Working with a pfail server."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Self, TextIO, TypeVar

from pfail._http import Connection, Refused, Unreachable
from pfail._loading import MethodLike, StudyLike, model_to_register, source_of, with_bundle
from pfail._questions import Questions
from pfail_schemas.access import Identity
from pfail_schemas.api import ENDED, Evaluation, Event, Page, Resumption, Status, StudyDetail, StudySummary
from pfail_schemas.cluster import ClusterState
from pfail_schemas.errors import StudyFailed
from pfail_schemas.follow_ups import Question, kind_of
from pfail_schemas.registry import REFERENCE, RegisteredModel
from pfail_schemas.result import Progress, Result, Sensitivity, WhatIf

Item = TypeVar("Item")
_PATIENCE_SECONDS = 120
"""How long a follower waits for a server that has gone, as in a restart."""
_POLL_SECONDS = 0.5


def connect(url: str | None = None, token: str | None = None) -> Connection:
    url = url or os.environ.get("PFAIL_URL")
    if not url:
        raise Refused("No server is named. Set PFAIL_URL and PFAIL_TOKEN as `pfail serve` prints them.")
    return Connection(url, token or os.environ.get("PFAIL_TOKEN"))


class Client:
    """A server at `url`. The address and the token default to PFAIL_URL and PFAIL_TOKEN."""

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self._connection = connect(url, token)

    def submit(
        self,
        study: StudyLike,
        *,
        method: MethodLike | None = None,
        seed: int | None = None,
        target_cov: float | None = None,
        max_calls: int | None = None,
    ) -> "RemoteStudy":
        """Upload the model's files and queue the study. The arguments are those of `pfail.run`."""
        source = source_of(study)
        overrides = {"method": method, "seed": seed, "target_cov": target_cov, "max_calls": max_calls}
        reference = source.reference()
        # Only the server knows a registered model, so here any output is taken on trust.
        parsed, archive = with_bundle(source.parse(overrides, callable_model=reference is not None), source)
        self._upload(archive)
        document = parsed.model_dump(mode="json", exclude_none=True)
        if reference:
            document["model"] = {"use": reference.use}
        with source.locating():
            reply = self._connection.request(
                "POST", "/studies", json=document, headers={"Idempotency-Key": uuid.uuid4().hex}
            )
        return self.study(StudyDetail.model_validate_json(reply).id)

    def study(self, study_id: str) -> "RemoteStudy":
        """A study that was submitted before."""
        return RemoteStudy(self._connection, study_id)

    def studies(
        self, *, status: Status | None = None, search: str | None = None, owner: str | None = None
    ) -> Iterator[StudySummary]:
        """The team's studies, the newest first. `search` is part of a name."""
        filters = {"status": status, "search": search, "owner": owner}
        query = {name: value for name, value in filters.items() if value}
        return items(self._connection, "/studies", Page[StudySummary], query)

    def register_model(
        self, name: str, source: StudyLike, *, description: str | None = None
    ) -> RegisteredModel:
        """Upload the `model` section of a file or dict as the next version of `name`."""
        new, archive = model_to_register(name, description, source_of(source))
        self._upload(archive)
        document = new.model_dump(mode="json", exclude_none=True)
        return RegisteredModel.model_validate_json(self._connection.request("POST", "/models", json=document))

    def model(self, reference: str) -> RegisteredModel:
        """A registered model: `tank` is its newest version, and `tank@3` the third."""
        return RegisteredModel.model_validate_json(self._connection.request("GET", _model_path(reference)))

    def models(self, name: str | None = None) -> Iterator[RegisteredModel]:
        """The newest version of each of the team's models, or every version of one."""
        path = f"{_model_path(name)}/versions" if name else "/models"
        return items(self._connection, path, Page[RegisteredModel], {})

    def whoami(self) -> Identity:
        """The name, team and role of the token."""
        return Identity.model_validate_json(self._connection.request("GET", "/me"))

    def _upload(self, archive: bytes | None) -> None:
        if archive is not None:
            self._connection.request(
                "POST", "/bundles", content=archive, headers={"Content-Type": "application/zip"}
            )

    def cluster(self) -> ClusterState:
        """Workers, slots, licence pools, the queue and usage. Only an admin sees other teams."""
        return ClusterState.model_validate_json(self._connection.request("GET", "/cluster"))

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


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
        ended = self.info().status in ENDED
        while True:
            if not ended and time.monotonic() > deadline:
                raise TimeoutError(
                    f"Study {self.id} has not ended yet. It goes on: wait again, or cancel it."
                )
            try:
                for line in self._lines(seen, float("inf") if ended else deadline):
                    heard = time.monotonic()
                    if line.startswith(b"data:"):
                        event = Event.model_validate_json(line.removeprefix(b"data:"))
                        seen, ended = event.id, event.status in ENDED
                        yield event
                if ended:
                    return
            except Unreachable:
                if time.monotonic() - heard > _PATIENCE_SECONDS:
                    raise
            time.sleep(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0)))

    def _lines(self, after: int, deadline: float) -> Iterator[bytes]:
        silence = min(_PATIENCE_SECONDS / 2, max(deadline - time.monotonic(), 0.01))
        for line in self._connection.lines(f"{self._path}/events", {"Last-Event-ID": str(after)}, silence):
            yield line
            if time.monotonic() > deadline:
                return


def _model_path(reference: str) -> str:
    if not REFERENCE.fullmatch(reference):
        raise Refused(f"{reference!r} is not a model's name. Write it as in tank or tank@3.")
    return f"/models/{reference}"


def items(connection: Connection, path: str, kind: type[Page[Item]], query: dict[str, str]) -> Iterator[Item]:
    while True:
        page = kind.model_validate_json(connection.request("GET", path, params=query))
        yield from page.items
        if page.next is None:
            return
        query = query | {"cursor": page.next}

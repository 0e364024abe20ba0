"""Working with a pfail server."""

import uuid
from collections.abc import Iterator
from typing import Self

from pfail._http import Refused, connect, items
from pfail._loading import MethodLike, StudyLike, model_to_register, source_of, with_bundle
from pfail._remote_study import RemoteStudy
from pfail_schemas.access import Identity
from pfail_schemas.api import Page, Status, StudyDetail, StudySummary
from pfail_schemas.cluster import ClusterState
from pfail_schemas.registry import REFERENCE, RegisteredModel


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
    ) -> RemoteStudy:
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

    def study(self, study_id: str) -> RemoteStudy:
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


def _model_path(reference: str) -> str:
    if not REFERENCE.fullmatch(reference):
        raise Refused(f"{reference!r} is not a model's name. Write it as in tank or tank@3.")
    return f"/models/{reference}"

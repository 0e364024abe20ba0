"""The records that the store returns and the API serves."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field, ValidationError

from pfail_schemas.base import Record
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import AS_WRITTEN, MAY_BE_PERCENT
from pfail_schemas.result import Progress

Item = TypeVar("Item")
Status = Literal["queued", "running", "finished", "failed", "cancelled"]
UNENDED: tuple[Status, ...] = ("queued", "running")
ENDED: tuple[Status, ...] = ("finished", "failed", "cancelled")
DEFAULT_TEAM = "default"


class Page(Record, Generic[Item]):
    """Part of a list. `next` is the cursor of the following page, and null on the last."""

    items: list[Item]
    next: str | None


class StudySummary(Record):
    """Where a study stands. `converged`, `pf`, `cov` and `calls` come from its result, once it has one."""

    id: str
    team: str
    owner: str | None
    """The name of the token that submitted it. A `pfail run` has none."""
    name: str | None
    registered_model: str | None
    """The version that its `use` was pinned to, as in `tank@3`."""
    method: str
    status: Status
    converged: bool | None
    pf: float | None
    cov: float | None
    calls: int | None
    progress: Progress | None
    error: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None


class StudyDetail(StudySummary):
    study: dict[str, Any]
    """The study as it was understood."""


class Resumption(Record):
    """A tighter target or a larger budget. What is left out stays as it was."""

    target_cov: Annotated[float, Field(ge=1e-6, lt=1), MAY_BE_PERCENT] | None = None
    max_calls: Annotated[int, Field(ge=1, le=10**15), AS_WRITTEN] | None = None

    @classmethod
    def read(cls, source: str | bytes | dict[str, Any]) -> "Resumption":
        """From JSON or a dict. Raises StudyError."""
        try:
            return cls.model_validate(source) if isinstance(source, dict) else cls.model_validate_json(source)
        except ValidationError as error:
            faults = (Fault(".".join(map(str, each["loc"])), each["msg"]) for each in error.errors())
            raise StudyError(faults) from error


class Event(Record):
    """A change of a study's status, or its progress. Ids count from 1 within the study, without gaps."""

    id: int
    kind: Literal["status", "progress"]
    at: datetime
    status: Status
    progress: Progress | None = None
    error: str | None = None


class Evaluation(Record):
    """The model at one point, in physical units. A failed run has an `error` and no outputs."""

    round: int
    inputs: dict[str, float | list[float]]
    outputs: dict[str, float | list[float]]
    error: str | None
    log: str
    """The end of what a failed run printed."""
    exit_status: int | None
    reused: bool
    """Another study paid for this run."""
    worker: str
    """The worker process that made the run, as `host:pid`."""
    seconds: float
    ended_at: datetime

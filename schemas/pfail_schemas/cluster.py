"""The cluster's capacity, what a model needs of it, and who is using it."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pfail_schemas.base import Record
from pfail_schemas.numbers import AS_WRITTEN

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$"
MOST_LICENCES = 10**6


def _one_of_each(needs: Any) -> Any:
    names = [needs] if isinstance(needs, str) else needs
    return dict.fromkeys(map(str, names), 1) if isinstance(names, list | tuple) else needs


def _plainly_named(needs: dict[str, Any]) -> dict[str, Any]:
    for name in needs:
        if not re.fullmatch(NAME_PATTERN, name):
            raise ValueError(
                f"{name!r} is no name. Use letters, digits, '_', '.' and '-', as in {{abaqus: 2}}."
            )
    return needs


Licences = Annotated[
    dict[str, Annotated[int, Field(ge=1, le=MOST_LICENCES), AS_WRITTEN]],
    BeforeValidator(_one_of_each),
    AfterValidator(_plainly_named),
]
Resources = Annotated[
    dict[str, Annotated[float, Field(ge=1e-6, le=1e18), AS_WRITTEN]],
    BeforeValidator(_one_of_each),
    AfterValidator(_plainly_named),
]


class WorkerState(Record):
    address: str
    slots: int
    resources: dict[str, float]


class Occupancy(Record):
    """What the coordinator sees: the workers, the slots in use by team and the licences in use by pool."""

    workers: list[WorkerState] = Field(default_factory=list)
    slots: dict[str, int] = Field(default_factory=dict)
    licences: dict[str, int] = Field(default_factory=dict)


class PoolSize(Record):
    size: Annotated[int, Field(ge=0, le=MOST_LICENCES, strict=True)]


class LicencePool(Record):
    name: str
    size: int
    in_use: int


class Entitlement(Record):
    name: str
    weight: float
    max_slots: int | None


class TeamUsage(Entitlement):
    slots: int
    running: int
    queued: int
    slot_seconds: float
    recent_slot_seconds: float
    """In this hour of the clock and the 23 before it."""
    share: float | None
    """Its part of all teams' recent slot seconds."""
    fair_share: float | None
    """Its part of the weights of the teams that have studies to run. Null if it has none."""


class QueueEntry(Record):
    id: str
    team: str
    name: str | None
    status: str
    priority: int
    phase: str | None
    """What it is doing, or what it is waiting for."""


class ClusterState(Record):
    """Only an admin finds other teams in `teams` and `queue`. The other figures are the whole cluster's."""

    coordinator_active: bool
    """Without a coordinator, the workers and what is in use are as they were at `changed_at`."""
    changed_at: datetime | None
    workers: list[WorkerState]
    slots: int
    slots_in_use: int
    running: int
    queued: int
    licences: list[LicencePool]
    teams: list[TeamUsage]
    queue: list[QueueEntry]
    """The first 200 studies that have not ended: those running, then by priority and age."""

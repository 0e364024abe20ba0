"""What a scheduler has: its workers, and the jobs of every coordinator, whose keys spell out their licences."""

import uuid
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pfail_schemas.cluster import WorkerState

if TYPE_CHECKING:
    from distributed import Client

PREFIX = "pfail_"


def new_key(study_id: str, licences: Mapping[str, int]) -> str:
    """Never the same twice: Dask would answer with the first result."""
    held = "".join(f"+{name}={count}" for name, count in licences.items())
    return f"{PREFIX}{study_id}-{uuid.uuid4().hex}{held}"


def workers_of(client: "Client") -> list[WorkerState]:
    workers = _ask(client, "identity", n_workers=-1)["workers"]
    return [
        WorkerState(address=address, slots=worker["nthreads"], resources=worker["resources"] or {})
        for address, worker in sorted(workers.items())
    ]


def licensed_jobs(client: "Client") -> dict[str, dict[str, int]]:
    """The licences of each unfinished job. A published one may be between two workers."""
    names = {*client.list_datasets(), *(key for keys in client.processing().values() for key in keys)}
    jobs = {name: licences for name in names if isinstance(name, str) and (licences := licences_in(name))}
    results = _ask(client, "who_has", keys=list(jobs)) if jobs else {}
    return {key: licences for key, licences in jobs.items() if not results.get(key)}


def _ask(client: "Client", question: str, **arguments: object) -> Any:
    if client.scheduler is None:
        raise ConnectionError("the connection has closed")
    return client.sync(getattr(client.scheduler, question), **arguments)


def licences_in(name: str) -> dict[str, int]:
    """Empty for a dataset that is no job, such as a job's handover."""
    pairs = [part.partition("=") for part in name.split("+")[1:]]
    if name.startswith(PREFIX) and all(count.isdecimal() for _, _, count in pairs):
        return {pool: int(count) for pool, _, count in pairs}
    return {}

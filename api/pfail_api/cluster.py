"""The cluster's capacity and who uses it, and its licence pools."""

from typing import Annotated

from fastapi import APIRouter, Path

from pfail_api.access import Admin, Caller, TheStore
from pfail_api.bodies import RecordText, document_body
from pfail_api.problems import documented
from pfail_schemas.cluster import NAME_PATTERN, ClusterState, PoolSize
from pfail_schemas.reading.record import read_record

router = APIRouter(prefix="/cluster", tags=["cluster"], responses=documented(401, 503))

PoolName = Annotated[str, Path(pattern=NAME_PATTERN)]


@router.get("")
def get_cluster(caller: Caller, store: TheStore) -> ClusterState:
    """Workers, slots, licence pools, the queue, and usage by team. Only an admin sees other teams."""
    return store.usage.cluster(None if caller.may("admin") else caller.team)


@router.put(
    "/licences/{name}", responses=documented(403, 404, 413, 422), openapi_extra=document_body("PoolSize")
)
def set_licence_pool(_: Admin, store: TheStore, name: PoolName, text: RecordText) -> PoolSize:
    """Add a pool, or change its size. Shrinking one stops no run that has started."""
    pool = read_record(PoolSize, text)
    store.licences.put(name, pool.size)
    return pool


@router.delete("/licences/{name}", status_code=204, responses=documented(403, 404, 422))
def remove_licence_pool(_: Admin, store: TheStore, name: PoolName) -> None:
    """Studies whose model names the pool then wait until it is added again."""
    store.licences.remove(name)

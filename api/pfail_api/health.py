"""Probes for whatever supervises the service. They need no token."""

from fastapi import APIRouter, HTTPException

from pfail_api.access import TheStore
from pfail_api.problems import documented
from pfail_schemas.replies import Health
from pfail_services.store import StoreUnavailable

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def check_health() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/readyz", responses=documented(503))
def check_readiness(store: TheStore) -> Health:
    """The database answers, and a coordinator is at work."""
    try:
        coordinated = store.leases.is_held()
    except StoreUnavailable as error:
        # The store's message gives the database's address, which is not for callers without a token.
        raise HTTPException(503, "The database cannot be used.") from error
    if not coordinated:
        raise HTTPException(503, "No coordinator is active, so studies would wait in the queue.")
    return Health(status="ok")

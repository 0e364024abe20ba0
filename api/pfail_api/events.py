"""Following a study with server-sent events."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Header, Response
from fastapi.concurrency import run_in_threadpool
from sse_starlette import EventSourceResponse, ServerSentEvent

from pfail_api.access import Credential, Presented, Team, TheStore, Unauthorized
from pfail_api.problems import documented
from pfail_schemas.api import ENDED, Event
from pfail_services.store import Store

router = APIRouter(tags=["studies"], responses=documented(401, 404, 422, 503))

_POLL_SECONDS = 0.2
_MESSAGE = {"type": "object", "properties": {name: {"type": "string"} for name in ("id", "event", "data")}}
_STREAM: dict[str, Any] = {
    "description": "Each message has an `Event` as its data, with that event's id, and its kind as the name.",
    "content": {"text/event-stream": {"schema": _MESSAGE}},
}


@router.get("/studies/{study_id}/events", response_class=Response, responses={200: _STREAM})
def follow_study(
    team: Team,
    credential: Presented,
    store: TheStore,
    study_id: str,
    after: Annotated[int, Header(alias="Last-Event-ID", ge=0)] = 0,
) -> Response:
    """All events from the first, or after `Last-Event-ID`. The stream ends when the study or the token does."""
    store.studies.get(team, study_id)  # a 404 must come before the stream's headers
    return EventSourceResponse(_stream(store, credential, study_id, after), sep="\n")


async def _stream(
    store: Store, credential: Credential, study_id: str, after: int
) -> AsyncIterator[ServerSentEvent]:
    while True:
        ended, events = await run_in_threadpool(_poll, store, credential, study_id, after)
        for event in events:
            after = event.id
            yield ServerSentEvent(event.model_dump_json(), id=str(event.id), event=event.kind)
        if not events:
            if ended:
                return
            await asyncio.sleep(_POLL_SECONDS)


def _poll(store: Store, credential: Credential, study_id: str, after: int) -> tuple[bool, list[Event]]:
    try:
        team = credential.identify().team
    except Unauthorized:
        return True, []
    # The status is read first: once it says ended, the last event is there to be read.
    ended = store.studies.get(team, study_id).status in ENDED
    return ended, store.studies.events(team, study_id, after=after)

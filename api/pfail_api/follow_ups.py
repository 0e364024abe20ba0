"""Indices and what-if for a finished study. A coordinator works them out, while the route waits a little."""

import asyncio
import time
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from pfail_api.access import Member, Team, TheStore
from pfail_api.bodies import SENSITIVITY_BODY, WHAT_IF_BODY, RecordText
from pfail_api.problems import documented
from pfail_schemas.follow_ups import Kind, Pending, Question, kind_of
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.reading.record import read_record
from pfail_schemas.result import Sensitivity, WhatIf
from pfail_schemas.what_if import WhatIfRequest
from pfail_services.intake import ask
from pfail_services.store.follow_ups import Outcome

_PENDING: dict[int | str, dict[str, Any]] = {202: {"model": Pending, "description": "The work goes on."}}
router = APIRouter(
    prefix="/studies/{study_id}", tags=["studies"], responses=documented(401, 404, 409, 422, 503) | _PENDING
)

_POLL_SECONDS = 0.02, 0.25
"""The shortest and the longest pause: a quick answer is seen at once, and a slow one costs few reads."""


@dataclass
class _Waiter:
    team: Team
    store: TheStore
    study_id: str
    request: Request
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait before answering 202.")] = 10

    async def ask(self, schema: type[Question], text: bytes) -> Outcome | JSONResponse:
        question: Question = await run_in_threadpool(read_record, schema, text)
        follow_up_id = await run_in_threadpool(ask, self.store, self.team, self.study_id, question)
        return await self.outcome(kind_of(question), follow_up_id, f"{self.request.url.path}/{follow_up_id}")

    async def outcome(self, kind: Kind, follow_up_id: str, location: str = "") -> Outcome | JSONResponse:
        read, started = self.store.follow_ups.outcome, time.monotonic()
        shortest, longest = _POLL_SECONDS
        while (
            outcome := await run_in_threadpool(read, self.team, self.study_id, kind, follow_up_id)
        ) is None:
            if (waited := time.monotonic() - started) >= self.wait:
                pending = Pending(id=follow_up_id, location=location or self.request.url.path)
                return JSONResponse(pending.model_dump(), 202, {"Location": pending.location})
            await asyncio.sleep(min(max(shortest, waited / 10), longest))
        return outcome


Waiter = Annotated[_Waiter, Depends()]


@router.post(
    "/sensitivity", response_model=Sensitivity, responses=documented(403, 413), openapi_extra=SENSITIVITY_BODY
)
async def ask_sensitivity(_: Member, waiter: Waiter, text: RecordText) -> Outcome | JSONResponse:
    """Sobol and robustness indices, with no solver run. They also join the stored result."""
    return await waiter.ask(SensitivityRequest, text)


@router.get("/sensitivity/{request_id}", response_model=Sensitivity)
async def get_sensitivity(waiter: Waiter, request_id: str) -> Outcome | JSONResponse:
    return await waiter.outcome("sensitivity", request_id)


@router.post("/what-if", response_model=WhatIf, responses=documented(403, 413), openapi_extra=WHAT_IF_BODY)
async def ask_what_if(_: Member, waiter: Waiter, text: RecordText) -> Outcome | JSONResponse:
    """pf under other distribution parameters, with no solver run."""
    return await waiter.ask(WhatIfRequest, text)


@router.get("/what-if/{request_id}", response_model=WhatIf)
async def get_what_if(waiter: Waiter, request_id: str) -> Outcome | JSONResponse:
    return await waiter.outcome("what-if", request_id)

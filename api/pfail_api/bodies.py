"""Request bodies, read only once the token is accepted, and never past a limit."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from pfail_api.access import Team
from pfail_schemas.api import Resumption
from pfail_schemas.limits import MAX_ARCHIVE_BYTES, MAX_STUDY_BYTES, MB


async def _study(request: Request, _: Team) -> bytes:
    return await _read(request, MAX_STUDY_BYTES, "Use vectors for like variables.")


async def _archive(request: Request, _: Team) -> bytes:
    return await _read(request, MAX_ARCHIVE_BYTES, "Install large data on the workers instead.")


async def _resumption(request: Request, _: Team) -> Resumption:
    return Resumption.read(
        await _read(request, MAX_STUDY_BYTES, "Send only target_cov and max_calls.") or "{}"
    )


async def _record(request: Request, _: Team) -> bytes:
    return await _read(request, MAX_STUDY_BYTES, "Send only the request's own keys.") or b"{}"


def document_body(schema: str, *, required: bool = True) -> dict[str, Any]:
    content = {"schema": {"$ref": f"#/components/schemas/{schema}"}}
    kinds = {"application/json": content, "application/yaml": content}
    return {"requestBody": {"required": required, "content": kinds}}


async def _read(request: Request, limit: int, fix: str) -> bytes:
    refusal = HTTPException(413, f"The body is over the limit of {limit // MB} MB. {fix}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise refusal
    return bytes(body)


StudyText = Annotated[bytes, Depends(_study)]
Archive = Annotated[bytes, Depends(_archive)]
NewGoal = Annotated[Resumption, Depends(_resumption)]
RecordText = Annotated[bytes, Depends(_record)]

STUDY_BODY = document_body("Study")
SENSITIVITY_BODY = document_body("SensitivityRequest", required=False)
WHAT_IF_BODY = document_body("WhatIfRequest")
RESUMPTION_BODY = {
    "requestBody": {"content": {"application/json": {"schema": Resumption.model_json_schema()}}}
}
ARCHIVE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/zip": {"schema": {"type": "string", "format": "binary"}}},
    }
}

"""Every error as application/problem+json (RFC 9457), or as a page where a browser asked for one."""

import json
import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from pfail_api.dashboard.errors import error_page, wants_page
from pfail_schemas.bundles import BadBundle
from pfail_schemas.errors import Fault, PfailError, StudyError
from pfail_schemas.replies import Problem
from pfail_services.store import BadCursor, Conflict, NotFound, QueueFull, StoreUnavailable

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUSES: dict[type[Exception], int] = {
    NotFound: 404,
    Conflict: 409,
    BadBundle: 422,
    QueueFull: 429,
}
_RETRY_AFTER = {"description": "Seconds to wait. Absent if a queue is full.", "schema": {"type": "integer"}}
_EXTRAS: dict[int, dict[str, Any]] = {429: {"headers": {"Retry-After": _RETRY_AFTER}}}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content} | _EXTRAS.get(status, {})
        for status in statuses
    }


def answer_errors_with_problems(app: FastAPI) -> None:
    for kind in (PfailError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    status, detail, faults = _explain(error)
    headers = error.headers if isinstance(error, HTTPException) else None
    if status >= 400 and wants_page(request):
        page = error_page(request, status, detail)
        page.headers.update(headers or {})
        return page
    return problem_response(status, detail, faults, headers)


def _explain(error: Exception) -> tuple[int, str, list[Fault]]:
    match error:
        case StudyError():
            return _invalid(error.faults)
        case RequestValidationError():
            return _invalid(Fault(str(each["loc"][-1]), each["msg"]) for each in error.errors())
        case BadCursor():
            return _invalid([Fault("cursor", str(error))])
        case HTTPException():
            return error.status_code, error.detail, []
        case StoreUnavailable():  # Its message has the database's address, and this caller may have no token.
            logger.warning("%s", error)
            return 503, "The database cannot be used just now. Try again; the server's log says why.", []
        case _ if type(error) in _STATUSES:
            return _STATUSES[type(error)], str(error), []
        case _:
            return 500, "The server met an error of its own. Its log has the details.", []


def _invalid(faults: Iterable[Fault]) -> tuple[int, str, list[Fault]]:
    errors = list(faults)
    return 422, "\n".join(map(str, errors)), errors


def problem_response(
    status: int, detail: str, errors: Iterable[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    problem = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=list(errors))
    # json escapes what UTF-8 cannot hold, such as half a surrogate pair quoted from the request.
    return Response(json.dumps(problem.model_dump()), status, headers, MEDIA_TYPE)

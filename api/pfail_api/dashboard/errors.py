"""Errors as pages, for a browser."""

from http import HTTPStatus

from fastapi import Request, Response

from pfail_api.dashboard.pages import page

_HEADINGS = {
    403: "Your token does not allow this",
    404: "There is nothing here",
    409: "That cannot be done yet",
    422: "This address is not quite right",
    429: "That was too much at once",
    500: "Something went wrong on the server",
    503: "The database is not answering",
}


def wants_page(request: Request) -> bool:
    return not request.url.path.startswith("/api/") and "text/html" in request.headers.get("accept", "")


def error_page(request: Request, status: int, detail: str) -> Response:
    phrase = HTTPStatus(status).phrase
    detail = "Check the address, or start again from your studies." if detail == phrase else detail
    return page(
        request, "error.html", status, status=status, heading=_HEADINGS.get(status, phrase), detail=detail
    )

"""Requests to a pfail server: its errors become ours, and a dropped connection is tried again."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

import httpx
from pydantic import ValidationError

from pfail_schemas.api import Page
from pfail_schemas.errors import Fault, PfailError, StudyError
from pfail_schemas.replies import Problem

Item = TypeVar("Item")
_ATTEMPTS = 3
_PAUSE_SECONDS = 0.3
_PATIENCE_SECONDS = 120
_MEDIA_TYPES = ("application/json", "text/event-stream", "text/csv")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Refused(PfailError):
    """The request itself is at fault: its address, its token, or what it asks for."""


class Unreachable(PfailError):
    """The server gave no answer, or cannot serve for now."""


class Connection:
    def __init__(self, url: str, token: str | None) -> None:
        self._url = url.rstrip("/")
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise Refused("The token has characters that no token has. Copy it again.")
        self._http = httpx.Client(
            base_url=f"{self._url}/api/v1",
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(120, connect=10),
            trust_env=_host(url) not in _LOOPBACK,  # a proxy cannot reach this machine's loopback
        )

    def close(self) -> None:
        self._http.close()

    def request(self, method: str, path: str, **options: Any) -> bytes:
        """For a request that is safe to repeat."""
        for _ in range(_ATTEMPTS - 1):
            try:
                return self.once(method, path, **options)
            except Unreachable:
                time.sleep(_PAUSE_SECONDS)
        return self.once(method, path, **options)

    def lines(self, path: str, headers: dict[str, str], silence: float) -> Iterator[bytes]:
        """A stream, given up after `silence` seconds without a word."""
        with self._open("GET", path, headers=headers, timeout=silence) as response:
            pending = b""
            for chunk in response.iter_bytes():
                # Split as bytes, since Unicode has more line breaks than an event stream does.
                *lines, pending = (pending + chunk).split(b"\n")
                yield from lines

    def text(self, path: str, query: dict[str, str]) -> Iterator[str]:
        with self._open("GET", path, params=query) as response:
            yield from response.iter_text()

    def document(self, path: str) -> str:
        with self._open("GET", path, media_types=("text/html",)) as response:
            return response.read().decode()

    def once(self, method: str, path: str, **options: Any) -> bytes:
        with self._open(method, path, **options) as response:
            return response.read()

    @contextmanager
    def _open(
        self, method: str, path: str, media_types: tuple[str, ...] = _MEDIA_TYPES, **options: Any
    ) -> Iterator[httpx.Response]:
        try:
            with closing(self._send(self._http.build_request(method, path, **options))) as response:
                media_type = response.headers.get("content-type", "")
                if not (response.is_success and media_type.startswith(media_types)):
                    raise self._error(response)
                yield response
        except httpx.TransportError as error:
            raise Unreachable(
                f"No answer from {self._url} ({error}). Check the address, and that `pfail serve` is running."
            ) from error

    def _send(self, request: httpx.Request) -> httpx.Response:
        """Waits out the server's request rate. What it refused for that was not acted on, so is safe to repeat."""
        waited = 0
        while True:
            response = self._http.send(request, stream=True)
            asked = response.headers.get("retry-after", "")
            if response.status_code != httpx.codes.TOO_MANY_REQUESTS or not asked.isdecimal():
                return response
            waited += (seconds := max(int(asked), 1))
            if waited > _PATIENCE_SECONDS:
                return response
            response.close()
            time.sleep(seconds)

    def _error(self, response: httpx.Response) -> PfailError:
        kind = Unreachable if response.is_server_error else Refused
        try:
            problem = Problem.model_validate_json(response.read())
        except ValidationError:
            return kind(
                f"{self._url} answered {response.status_code}, but not as pfail does. Check the address."
            )
        if problem.errors:
            # The server's line numbers are those of the request, not of the user's file.
            return StudyError(Fault(fault.field, fault.message) for fault in problem.errors)
        return kind(problem.detail)


def _host(url: str) -> str:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host:
            return parsed.host
    except httpx.InvalidURL:
        pass
    raise Refused(f"{url!r} is not a server's address. Write it as in http://127.0.0.1:8000.")


def connect(url: str | None = None, token: str | None = None) -> Connection:
    url = url or os.environ.get("PFAIL_URL")
    if not url:
        raise Refused("No server is named. Set PFAIL_URL and PFAIL_TOKEN as `pfail serve` prints them.")
    return Connection(url, token or os.environ.get("PFAIL_TOKEN"))


def items(connection: Connection, path: str, kind: type[Page[Item]], query: dict[str, str]) -> Iterator[Item]:
    while True:
        page = kind.model_validate_json(connection.request("GET", path, params=query))
        yield from page.items
        if page.next is None:
            return
        query = query | {"cursor": page.next}

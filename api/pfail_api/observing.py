"""Timing every request, and logging those that change something or fail."""

import logging
import os
import socket
import time

from prometheus_client import Histogram
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

logger = logging.getLogger(__name__)

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 2.5, 10)


class Timings:
    """The label `process` keeps API processes apart, even if they are scraped through one address."""

    def __init__(self) -> None:
        self._process = f"{socket.gethostname()}:{os.getpid()}"
        self.histogram = Histogram(
            "pfail_http_request_duration_seconds",
            "Time until a reply begins.",
            ["process", "route", "status"],
            buckets=_BUCKETS,
            registry=None,
        )

    def add(self, route: str, status: int, seconds: float) -> None:
        self.histogram.labels(self._process, route, status).observe(seconds)


class Observer:
    def __init__(self, app: ASGIApp, timings: Timings) -> None:
        self._app, self._timings = app, timings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.monotonic(), None

        async def watch(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                location = Headers(raw=message.get("headers", [])).get("location", "")
                self._note(scope, status, time.monotonic() - started, location)
            await send(message)

        try:
            await self._app(scope, receive, watch)
        except Exception:
            if status is None and scope["type"] == "http":
                self._note(scope, 500, time.monotonic() - started, "")
            raise

    def _note(self, scope: Scope, status: int, seconds: float, location: str) -> None:
        # The route's name, never the path, which is the caller's text and holds a team's ids.
        route = getattr(scope.get("route"), "name", "unknown")
        self._timings.add(route, status, seconds)
        if scope["method"] not in ("GET", "HEAD") or status >= 500:
            study_id = scope.get("path_params", {}).get("study_id") or location.partition("/studies/")[2]
            fields = {"method": scope["method"], "route": route, "status": status}
            fields |= {"seconds": round(seconds, 4), "study_id": study_id or None}
            logger.log(logging.WARNING if status >= 500 else logging.INFO, "Request answered.", extra=fields)

"""A coordinator's own /healthz and /readyz, for whatever supervises it."""

import json
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pfail_services.coordinator.loop import Coordinator


def _verdict(coordinator: Coordinator, path: str) -> tuple[HTTPStatus, str]:
    if path not in ("/healthz", "/readyz"):
        return HTTPStatus.NOT_FOUND, "not found"
    if coordinator.is_stuck:
        return HTTPStatus.SERVICE_UNAVAILABLE, "stuck"
    # A restart does not mend a database, so only readiness tells of it.
    if path == "/readyz" and coordinator.failure is not None:
        return HTTPStatus.SERVICE_UNAVAILABLE, "cannot write"
    return HTTPStatus.OK, "active" if coordinator.is_active else "standby"


@contextmanager
def answering_probes(coordinator: Coordinator, listener: socket.socket) -> Iterator[None]:
    class Probe(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            code, status = _verdict(coordinator, self.path)
            self.send_response(code)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps({"status": status}).encode())

        def log_message(self, *_: object) -> None:
            """Probes come every few seconds, and would fill the log."""

    server = ThreadingHTTPServer(listener.getsockname(), Probe, bind_and_activate=False)
    server.socket.close()
    server.socket = listener
    threading.Thread(target=server.serve_forever, name="pfail-probes", daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()

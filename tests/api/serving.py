"""The routes on loopback with no coordinator, so that studies stay as they are put and no model is run."""

import socket
import threading
from contextlib import contextmanager

import httpx
import uvicorn

from pfail_api.app import create_app
from pfail_schemas.access import NewToken

ADMIN_TOKEN = "sesame"
STUDIES = "/api/v1/studies"
STUDY = {"variables": {"x": {"dist": "normal", "mean": 0, "std": 1}}, "limit_state": "3 - x"}


@contextmanager
def serving_routes(store):
    app = create_app(store, ADMIN_TOKEN)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=url, headers=bearer(ADMIN_TOKEN), timeout=60, trust_env=False) as http:
                yield app, http
        finally:
            server.should_exit = True
            thread.join()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def issue(store, team, role, **rest):
    return store.tokens.create(NewToken(team=team, name=f"a {role}", role=role, **rest))


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()

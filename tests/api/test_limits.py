import asyncio
import re
from types import SimpleNamespace

import httpx
import pytest

import pfail
from pfail import _http
from pfail_api.throttling import Throttle
from pfail_schemas.json_schema import study_schema
from pfail_schemas.limits import MAX_ARCHIVE_BYTES, MB
from tests.api.serving import ADMIN_TOKEN, STUDIES, bearer, issue, problem

ME = "/api/v1/me"
EDITOR = [("post", f"/studies/new/{name}") for name in ("check", "read", "write", "densities", "table")]


def send_endless_body(app, method, path, headers):
    """The answer, and how many MB the server took."""
    taken = 0

    async def chunks():
        nonlocal taken
        while taken < 10:
            taken += 1
            yield bytes(MB)

    async def send():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            return await http.request(method, re.sub("{.*?}", "a", path), content=chunks(), headers=headers)

    return asyncio.run(send()), taken


def test_no_body_is_read_before_sign_in_or_past_its_limit(served, store):
    app, admin = served[0], bearer(ADMIN_TOKEN)
    paths = app.openapi()["paths"]
    routes = [(method, path) for path in paths for method, it in paths[path].items() if "requestBody" in it]
    assert all({"413", "429"} <= paths[path][method]["responses"].keys() for method, path in routes)
    for method, path in [*routes, *EDITOR, ("post", "/models?name=a")]:
        answer, taken = send_endless_body(app, method, path, {})
        assert (answer.status_code, taken) == (401, 0), path
        answer, taken = send_endless_body(
            app, method, path, admin | {"Content-Length": str(MAX_ARCHIVE_BYTES + 1)}
        )
        assert (answer.status_code, taken) == (413, 0), path
        if not path.endswith("bundles"):
            answer, taken = send_endless_body(app, method, path, admin)
            assert "limit of 2 MB" in problem(answer, 413)["detail"] and taken == 3, path


@pytest.fixture
def clock(served):
    """The server allows three requests and two failed sign-ins a minute, by this clock."""
    clock = SimpleNamespace(now=0)
    served[0].state.throttle = Throttle(3, 2, lambda: clock.now)
    yield clock
    served[0].state.throttle = Throttle()


def test_each_token_has_its_own_rate(http, store, clock):
    assert [http.get(ME).status_code for _ in range(3)] == [200] * 3
    refusal = http.get(STUDIES)
    assert "3 requests a minute" in problem(refusal, 429)["detail"]
    assert refusal.headers["retry-after"] == "20"
    assert http.get(ME, headers=bearer(issue(store, "default", "viewer").token)).status_code == 200
    clock.now = 20
    assert [http.get(ME).status_code for _ in range(2)] == [200, 429]


def test_failed_sign_ins_stop_new_secrets_but_not_those_at_work(http, store, clock):
    newcomer = bearer(issue(store, "default", "viewer").token)
    assert http.get(ME).status_code == 200
    assert [http.post("/session", headers=bearer(n)).status_code for n in range(3)] == [401, 401, 429]
    assert "2 failed sign-ins" in problem(http.get("/metrics", headers=newcomer), 429)["detail"]
    assert http.get(ME).status_code == 200
    clock.now = 30
    assert http.get(ME, headers=newcomer).status_code == 200


def test_the_client_waits_as_long_as_it_is_told(http, clock, monkeypatch):
    def sleep(seconds):
        clock.now += seconds

    monkeypatch.setattr(_http, "time", SimpleNamespace(sleep=sleep))
    with pfail.Client(str(http.base_url), ADMIN_TOKEN) as client:
        assert [list(client.studies()) for _ in range(5)] == [[]] * 5
        assert clock.now == 40
        monkeypatch.setattr(_http, "time", SimpleNamespace(sleep=lambda _: None))
        with pytest.raises(_http.Refused, match="3 requests a minute"):
            list(client.studies())


def test_the_study_schema_needs_no_token(http):
    assert http.get("/study.schema.json", headers={"Authorization": ""}).json() == study_schema()

"""Signing in, and what keeps other sites out of a session."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from tests.api.serving import STUDY, bearer, problem
from tests.dashboard.conftest import watched_page
from tests.dashboard.teams import new_token
from tests.support.commands import serving

VALIDATE = "/api/v1/studies/validate"


@pytest.fixture
def http(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        yield client


def csrf_header(http):
    return {"X-CSRF-Token": re.search('name="csrf-token" content="(.+?)"', http.get("/models").text)[1]}


def test_the_printed_link_signs_in_and_leaves_no_trace(browser, tmp_path):
    with (
        serving(tmp_path, PFAIL_ALLOWED_HOSTS="pfail.test") as server,
        watched_page(browser, server.url) as page,
    ):
        announcement = (tmp_path / "serve.log").read_text()
        page.goto(re.search(r"http\S+#token=\S+", announcement)[0])
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        assert page.url == f"{server.url}/"
        assert page.evaluate("document.cookie") == ""
        assert server.token not in page.content()
        assert server.token not in (tmp_path / "serve.log").read_text().removeprefix(announcement)
        assert httpx.get(f"{server.url}/healthz", headers={"Host": "pfail.test"}, trust_env=False).is_success


def test_signing_in_and_out_from_the_keyboard(visitor, server):
    visitor.refusals.add(401)
    visitor.goto("/cluster")
    expect(visitor.get_by_label("Token")).to_be_focused()
    visitor.keyboard.type("wrong\n")
    expect(visitor.get_by_text("This token is not valid")).to_be_visible()
    visitor.keyboard.type(f"{server.token}\n")
    expect(visitor.get_by_role("heading", name="Cluster")).to_be_visible()
    visitor.wait_for_load_state()
    visitor.get_by_role("button", name="Sign out").press("Enter")
    visitor.wait_for_url("/sign-in")
    assert visitor.context.cookies() == []


def test_signing_in_never_leads_to_another_origin(visitor, server):
    visitor.goto(f"/sign-in?next=javascript:alert(1)#token={server.token}")
    visitor.wait_for_url(f"{server.url}/")


def test_a_write_with_the_cookie_needs_its_own_sessions_csrf_token(http, server):
    cookie = http.post("/session", headers=bearer(server.token)).headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
    anothers = csrf_header(http)
    http.post("/session", headers=bearer(new_token(server, "member")["token"]))
    assert http.get("/api/v1/me").json()["role"] == "member"
    for headers in ({}, anothers):
        problem(http.post(VALIDATE, json=STUDY, headers=headers), 403)
        problem(http.post("/examples/resistance_load/run", headers=headers), 403)
        problem(http.delete("/session", headers=headers), 403)
    assert http.post(VALIDATE, json=STUDY, headers=csrf_header(http)).status_code == 200


def test_revoking_a_token_ends_its_session(http, server):
    token = new_token(server, "viewer")
    http.post("/session", headers=bearer(token["token"]))
    assert http.get("/models").status_code == 200
    http.delete(f"/api/v1/tokens/{token['id']}", headers=bearer(server.token))
    assert http.get("/models").headers["location"] == "/sign-in?next=%2Fmodels"


def test_pages_keep_to_roles_and_teams(http, server, client):
    theirs = client.submit(STUDY | {"limit_state": "1 - x", "method": "form"})
    http.post("/session", headers=bearer(new_token(server, "member")["token"]))
    for path, status in (
        ("/access", 403),
        (f"/studies/{theirs.id}", 404),
        ("/nowhere", 404),
        ("/?cursor=x", 422),
    ):
        response = http.get(path, headers={"Accept": "text/html"})
        assert (response.status_code, "Go to your studies" in response.text) == (status, True)
    for path in ("/examples/roof_truss/run", "/models?name=tank"):
        assert "maintainer" in problem(http.post(path, headers=csrf_header(http)), 403)["detail"]


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("[::1]:8000", 200), ("rebound.test", 421), ("127.0.0.1.rebound.test", 421)],
)
def test_on_loopback_only_its_own_names_are_answered(http, host, status):
    assert http.get("/sign-in", headers={"Host": host}).status_code == status


def test_the_policy_allows_no_inline_script_and_no_framing(http):
    policy = http.get("/sign-in").headers["content-security-policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)

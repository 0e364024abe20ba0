"""Tokens, teams and their limits, over REST and on the command line."""

import json

import pytest

from pfail_schemas.access import Team
from tests.api.serving import ADMIN_TOKEN, STUDIES, STUDY, bearer, issue, problem
from tests.support.commands import pfail_command

TEAMS, TOKENS, ME = "/api/v1/teams", "/api/v1/tokens", "/api/v1/me"


def test_a_token_is_shown_once_and_never_stored(http, tmp_path):
    issued = http.post(TOKENS, json={"team": "default", "name": "night-job", "expires_in_days": 1}).json()
    me = http.get(ME, headers=bearer(issued["token"])).json()
    assert me == {
        "name": "night-job",
        "team": "default",
        "role": "member",
        "expires_at": issued["expires_at"],
    }
    secret = issued.pop("token")
    assert http.get(TOKENS).json()["items"] == [issued]
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"night-job" in stored and secret.removeprefix("pfail_").encode() not in stored


def test_revoking_a_token_ends_its_event_stream(http, store):
    token = issue(store, "default", "viewer")
    study = http.post(STUDIES, json=STUDY).headers["Location"]
    with http.stream("GET", f"{study}/events", headers=bearer(token.token)) as stream:
        lines = stream.iter_lines()
        assert next(lines) == "id: 1"
        assert http.delete(f"{TOKENS}/{token.id}").json()["status"] == "revoked"
        http.post(f"{study}/cancel")
        assert "cancelled" not in "".join(lines)
    assert "revoked" in problem(http.get(ME, headers=bearer(token.token)), 401)["detail"]


def test_an_idempotency_key_is_the_teams_own_and_a_study_has_its_owner(http, store):
    store.teams.create(Team(name="bridges"))
    key = {"Idempotency-Key": "same"}
    first = http.post(STUDIES, json=STUDY, headers=key).json()
    second = http.post(
        STUDIES, json=STUDY, headers=key | bearer(issue(store, "bridges", "member").token)
    ).json()
    assert [(each["team"], each["owner"]) for each in (first, second)] == [
        ("default", "admin"),
        ("bridges", "a member"),
    ]


def test_a_full_queue_refuses_a_submission_and_a_resume_but_not_a_repeat(http):
    http.patch(f"{TEAMS}/default", json={"weight": 2})
    assert http.patch(f"{TEAMS}/default", json={"max_queued": 1}).json()["weight"] == 2
    cancelled = http.post(STUDIES, json=STUDY).headers["Location"]
    http.post(f"{cancelled}/cancel")
    for _ in range(2):
        assert http.post(STUDIES, json=STUDY, headers={"Idempotency-Key": "k"}).status_code == 201
    assert "max_queued is 1" in problem(http.post(STUDIES, json=STUDY), 429)["detail"]
    problem(http.post(f"{cancelled}/resume"), 429)
    assert [each["status"] for each in http.get(STUDIES).json()["items"]] == ["queued", "cancelled"]
    http.patch(f"{TEAMS}/default", json={"max_queued": None})
    assert http.post(f"{cancelled}/resume").status_code == 200


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        (TEAMS, {"name": "a/b"}, "name"),
        (TEAMS, {"name": "a", "weight": 0}, "weight"),
        (TOKENS, {"team": "default", "name": "a\nb"}, "name"),
        (TOKENS, {"team": "default", "name": "a", "role": "owner"}, "role"),
    ],
)
def test_a_bad_team_or_token_is_refused_at_its_field(http, route, body, field):
    assert problem(http.post(route, json=body), 422)["errors"][0]["field"] == field


def test_the_commands_work_on_the_store_and_through_a_server(http, store, tmp_path):
    direct = {"PFAIL_HOME": tmp_path}
    remote = {"PFAIL_URL": http.base_url, "PFAIL_TOKEN": ADMIN_TOKEN}
    pfail_command("admin", "teams", "create", "bridges", "--max-slots", 4, "--max-queued", 9, **direct)
    pfail_command("admin", "teams", "set", "bridges", "--max-slots", "none", **remote)
    assert store.teams.get("bridges") == Team(name="bridges", max_queued=9)
    secret = pfail_command("admin", "tokens", "create", "ci", "--team", "bridges", **remote).stdout.strip()
    member = remote | {"PFAIL_TOKEN": secret}
    assert json.loads(pfail_command("whoami", "--json", **member).stdout)["team"] == "bridges"
    refused = pfail_command("admin", "tokens", "list", **member)
    assert (refused.returncode, "role admin" in refused.stderr) == (2, True)
    pfail_command("admin", "tokens", "revoke", store.tokens.find(secret).id, **remote)
    assert "revoked" in pfail_command("admin", "tokens", "list", **remote).stdout

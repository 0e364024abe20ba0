"""Every route in the OpenAPI document, with every kind of caller. A new route is covered as it appears."""

import re

import pytest

from pfail_api.app import create_app
from pfail_schemas.access import ROLES
from tests.api.serving import STUDY, bearer, issue, problem

PATHS = create_app(None, "").openapi()["paths"]
ROUTES = [(method.upper(), path) for path in PATHS for method in PATHS[path]]
OPEN = {"/healthz", "/readyz"}
GUARDED = [route for route in ROUTES if route[1] not in OPEN]
SHARED_PARAMETERS = {"team", "token_id", "name"}
"""These name what belongs to the service. Any other must have a value in `furnished`."""


def least_role(method, path):
    """The policy, stated apart from the routes. Unless it is named here, a write is an admin's."""
    section = path.split("/")[3]
    if section in ("teams", "tokens"):
        return "admin"
    if method == "GET" or path.endswith("/validate"):
        return "viewer"
    return {"studies": "member", "models": "maintainer", "bundles": "maintainer"}.get(section, "admin")


def call(furnished, method, path, headers):
    known = furnished.parameters(path)
    assert set(re.findall("{(.*?)}", path)) <= known.keys() | SHARED_PARAMETERS
    url = re.sub("{(.*?)}", lambda found: known.get(found[1], "nothing"), path)
    # A resume must leave the study finished for the other routes, so it is sent a goal that is refused.
    bodies = {"what-if": {"set": {"x": {"mean": 0.1}}}, "resume": {"max_calls": 1}, "sensitivity": {}}
    body = None if method == "GET" else bodies.get(path.rpartition("/")[2], STUDY)
    response = furnished.http.request(method, url, params={"wait": 0}, json=body, headers=headers)
    assert str(response.status_code) in PATHS[path][method.lower()]["responses"], (method, path)
    return response


@pytest.fixture(scope="module")
def tokens(furnished):
    return {
        (team, role): bearer(issue(furnished.store, team, role).token)
        for team in ("ours", "theirs")
        for role in ROLES
    }


@pytest.fixture(scope="module")
def worthless(furnished):
    revoked = issue(furnished.store, "ours", "admin")
    furnished.store.tokens.revoke(revoked.id)
    expired = issue(furnished.store, "ours", "admin", expires_in_days=1e-12)
    others = [b"", b"Basic sesame", "Bearer sésame".encode()]
    return [bearer(revoked.token), bearer(expired.token), *({"Authorization": each} for each in others)]


@pytest.mark.parametrize("path", sorted(OPEN))
def test_the_probes_need_no_token(furnished, path):
    assert call(furnished, "GET", path, {"Authorization": ""}).status_code == 200


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_without_a_live_token_nothing_answers(furnished, worthless, method, path):
    for headers in worthless:
        problem(call(furnished, method, path, headers), 401)


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_each_role_may_do_just_its_part(furnished, tokens, method, path):
    least = least_role(method, path)
    for role in ROLES:
        response = call(furnished, method, path, tokens["ours", role])
        if ROLES.index(role) < ROLES.index(least):
            assert least in problem(response, 403)["detail"]
        elif method == "GET" and not SHARED_PARAMETERS.intersection(re.findall("{(.*?)}", path)):
            assert response.status_code == 200, role
        else:
            assert response.status_code not in (401, 403, 500)
            assert response.status_code != 404 or not furnished.parameters(path)


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_another_teams_things_do_not_exist(furnished, tokens, method, path):
    for role in ROLES[ROLES.index(least_role(method, path)) :]:
        response = call(furnished, method, path, tokens["theirs", role])
        if furnished.parameters(path):
            problem(response, 404)
        else:
            secrets = [furnished.study_id, "our-study", "our-tank", *['"ours"'] * (role != "admin")]
            assert not [each for each in secrets if each in response.text]

"""What a maintainer registers, and what a member can do with it."""

import io
import zipfile

import pytest

import pfail
from pfail_schemas.access import Team
from pfail_schemas.study import Study
from tests.api.serving import ADMIN_TOKEN, STUDIES, STUDY, bearer, issue, problem
from tests.support.commands import TRUSS, pfail_command

MODEL = {
    "command": "solve tank.inp",
    "templates": ["tank.inp"],
    "outputs": ["strain"],
    "on_error": "failure",
}
USING = STUDY | {"model": {"use": "tank"}, "define": {"radius": 2}, "limit_state": "1 - strain"}


@pytest.fixture
def maintainer(http, tmp_path, monkeypatch):
    """Has registered `tank`."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tank.inp").write_text("{{ x + radius }}")
    with pfail.Client(str(http.base_url), ADMIN_TOKEN) as client:
        client.register_model("tank", {"model": MODEL})
        yield client


@pytest.fixture
def submit(http, store, maintainer):
    """As a member."""
    member = bearer(issue(store, "default", "member").token)
    return lambda headers=None, **changes: http.post(
        STUDIES, json=USING | changes, headers=member | (headers or {})
    )


def test_a_version_never_changes_and_is_pinned_at_submission(maintainer, submit):
    key = {"Idempotency-Key": "k"}
    first = submit(key).json()
    assert maintainer.register_model("tank", {"model": MODEL}).version == 1
    assert maintainer.register_model("tank", {"model": MODEL | {"command": "other"}}).version == 2
    assert [each.reference for each in maintainer.models("tank")] == ["tank@2", "tank@1"]
    assert [each.reference for each in maintainer.models()] == ["tank@2"]
    assert maintainer.model("tank@1").model.command == MODEL["command"]
    assert (first["registered_model"], submit(key).json()) == ("tank@1", first)
    assert submit().json()["study"]["model"]["command"] == "other"
    assert submit(model={"use": "tank@1"}).json()["study"] == first["study"]


def test_templates_take_the_studys_definitions_as_the_model_itself_would(maintainer, submit):
    def fingerprint(study):
        return Study.model_validate(study).model.fingerprint()

    carried = maintainer.submit(USING | {"model": MODEL}).info().study
    assert fingerprint(submit().json()["study"]) == fingerprint(carried)
    assert fingerprint(submit(define={"radius": 3}).json()["study"]) != fingerprint(carried)


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ({}, "failure"),
        ({"on_error": "bounds"}, "bounds"),
        ({"model": {"use": "tank", "on_error": "safe"}}, "safe"),
    ],
)
def test_a_study_may_set_its_own_on_error(maintainer, submit, changes, policy):
    for study in submit(**changes).json()["study"], maintainer.submit(USING | changes).info().study:
        assert Study.model_validate(study).error_policy == policy


@pytest.mark.parametrize(
    ("changes", "field", "word"),
    [
        ({"define": {}}, "model.templates[0]", "'radius' is neither"),
        ({"define": {"radius": "open('a')"}}, "define.radius", "open"),
        ({"limit_state": "1 - strian"}, "limit_state", "strain"),
        ({"model": {"use": "tank@2"}}, "model.use", "no model"),
        ({"model": {"use": "../tank"}}, "model.use", "tank@3"),
        ({"model": {"use": "tank", "on_error": "safe"}, "on_error": "stop"}, "on_error", "one of the two"),
        *(
            ({"model": {"use": "tank", key: "a"}}, f"model.{key}", "Only on_error")
            for key in ("command", "python", "umbridge", "bundle", "binding", "templates", "outputs")
        ),
    ],
)
def test_a_member_can_change_nothing_that_runs(submit, changes, field, word):
    fault = problem(submit(**changes), 422)["errors"][0]
    assert (fault["field"], word in fault["message"]) == (field, True)


def test_only_a_maintainer_submits_a_model_itself(http, maintainer, submit):
    own_server = {"umbridge": {"url": str(http.base_url)}, "outputs": ["strain"]}
    for model in own_server, maintainer.model("tank").model.model_dump(mode="json"), {"comand": "solve"}:
        assert "use:" in problem(submit(model=model), 403)["detail"]
    assert list(maintainer.studies()) == []


def test_another_team_can_use_neither_the_model_nor_its_bundle(http, store, maintainer):
    store.teams.create(Team(name="theirs"))
    theirs = bearer(issue(store, "theirs", "maintainer").token)
    model = maintainer.model("tank").model.model_dump(mode="json")
    for route, body, field in [
        (STUDIES, USING, "model.use"),
        (f"{STUDIES}/validate", USING, "model.use"),
        (STUDIES, USING | {"model": model}, "model.bundle"),
        ("/api/v1/models", {"name": "copy", "model": model}, "model.bundle"),
    ]:
        assert problem(http.post(route, json=body, headers=theirs), 422)["errors"][0]["field"] == field


def test_a_broken_template_is_refused_at_registration(maintainer, tmp_path):
    (tmp_path / "tank.inp").write_text("{{ x")
    with pytest.raises(pfail.StudyError, match="not closed"):
        maintainer.register_model("tank", {"model": MODEL})


@pytest.mark.parametrize("name", ["../escaped", "a/../../escaped", "{tmp}/escaped"])
def test_a_bundle_that_would_write_outside_its_folder_is_not_stored(http, tmp_path, name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name.format(tmp=tmp_path), "text")
    assert "outside" in problem(http.post("/api/v1/bundles", content=buffer.getvalue()), 422)["detail"]


def test_without_a_server_a_function_can_stand_in_for_a_registered_model():
    with pytest.raises(pfail.StudyError, match="pfail submit"):
        pfail.run(USING)
    assert pfail.run(USING, model=lambda x: {"strain": x}, method="form").beta == pytest.approx(1, abs=1e-3)


def test_a_registered_model_shares_its_stored_runs_with_the_model_itself(server):
    assert pfail_command("models", "register", "truss", TRUSS, **server.environment).stdout == "truss@1\n"
    assert "truss.py:analyse" in pfail_command("models", "show", "truss", **server.environment).stdout
    with pfail.Client(server.url, server.token) as client:
        carried = client.submit(TRUSS, method="monte_carlo", max_calls=8, seed=77)
        paid = carried.wait()
        used = client.submit(carried.info().study | {"model": {"use": "truss"}}).wait()
    assert (paid.reused, used.reused, used.calls) == (0, 8, 8)

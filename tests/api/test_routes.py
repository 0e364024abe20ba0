"""The routes on a real store with no coordinator, so that studies stay as they are put."""

import csv
import io
import json
import re

import numpy as np
import pytest

from pfail_engine.analysis import analyse
from pfail_schemas.bundles import bundle_hash, pack
from pfail_schemas.limits import MAX_STUDY_BYTES
from pfail_schemas.models import PythonModel
from pfail_schemas.study import Study
from pfail_services.run import Run
from pfail_services.store.queue import claim_next
from tests.api.serving import STUDIES, STUDY, problem
from tests.support.commands import TRUSS

YAML = "variables:\n  x: {dist: normal, mean: 0, std: 1}\nlimit_state: 3 - x\n"
INFEASIBLE = """\
variables:
  x: {dist: lognormal, mean: 1, std: 1, size: 2}
limit_state: 9 - sum(x)
correlation:
  - [x, x, -0.6]
"""


def test_probes_need_no_token_and_readiness_needs_a_coordinator(http):
    assert http.get("/healthz", headers={"Authorization": ""}).json() == {"status": "ok"}
    assert "coordinator" in problem(http.get("/readyz"), 503)["detail"]


def test_yaml_and_json_give_the_same_study(http):
    from_yaml = http.post(STUDIES, content=YAML, headers={"Content-Type": "application/yaml"})
    from_json = http.post(STUDIES, json=STUDY)
    assert (from_yaml.status_code, from_yaml.json()["status"]) == (201, "queued")
    assert from_yaml.json()["study"] == from_json.json()["study"]
    assert http.get(from_json.headers["Location"]).json() == from_json.json()


def test_an_idempotency_key_stores_a_study_once(http):
    key = {"Idempotency-Key": "once"}
    first, again = (http.post(STUDIES, json=STUDY, headers=key).json() for _ in range(2))
    assert first["id"] == again["id"]
    problem(http.post(STUDIES, json=STUDY | {"seed": 1}, headers=key), 409)
    assert len(http.get(STUDIES).json()["items"]) == 1


@pytest.mark.parametrize("route", [STUDIES, f"{STUDIES}/validate"])
@pytest.mark.parametrize(
    ("text", "field", "line", "fix"),
    [(YAML.replace("std", "sdt"), "variables.x.sdt", 2, "std"), (INFEASIBLE, "correlation[0]", 5, "-0.5")],
    ids=["misspelt", "infeasible"],
)
def test_a_bad_study_is_refused_with_field_line_and_fix(http, route, text, field, line, fix):
    (fault,) = problem(http.post(route, content=text), 422)["errors"]
    assert (fault["field"], fault["line"]) == (field, line)
    assert fix in fault["message"]
    assert http.get(STUDIES).json()["items"] == []


@pytest.mark.parametrize("body", [b"", b"[1]", b"{", b"\xff\xfe", b'{"\\ud800": 1}'])
def test_a_body_that_is_no_study_is_refused(http, body):
    assert problem(http.post(STUDIES, content=body), 422)["errors"]


def test_an_oversized_study_is_refused(http):
    problem(http.post(STUDIES, content=b" " * (MAX_STUDY_BYTES + 1)), 413)


def test_validation_shows_the_study_as_understood(http):
    understood = http.post(f"{STUDIES}/validate", content=TRUSS.read_bytes()).json()
    assert understood["variables"][0]["std"] == pytest.approx(1400)
    assert (understood["outputs"], understood["max_calls"]) == (["deflection"], 10_000)


def test_a_model_must_name_an_uploaded_bundle_that_holds_its_script(http):
    archive = pack(PythonModel(python="truss.py:analyse"), TRUSS.parent)
    model = {"python": "truss.py:analyse", "bundle": bundle_hash(archive)}

    def refused_at(model):
        return problem(http.post(STUDIES, json=STUDY | {"model": model}), 422)["errors"][0]["field"]

    assert refused_at({"python": model["python"]}) == refused_at(model) == "model.bundle"
    problem(http.post("/api/v1/bundles", content=b"no archive"), 422)
    assert http.post("/api/v1/bundles", content=archive).json() == {
        "hash": model["bundle"],
        "files": ["truss.py"],
    }
    assert refused_at(model | {"python": "other.py:analyse"}) == "model.python"
    assert http.post(STUDIES, json=STUDY | {"model": model}).status_code == 201


def test_the_list_is_paged_and_filtered(http):
    ids = [http.post(STUDIES, json=STUDY).json()["id"] for _ in range(3)]
    http.post(f"{STUDIES}/{ids[1]}/cancel")
    first = http.get(STUDIES, params={"limit": 2}).json()
    last = http.get(STUDIES, params={"cursor": first["next"]}).json()
    assert [study["id"] for study in first["items"] + last["items"]] == ids[::-1]
    assert [study["id"] for study in http.get(f"{STUDIES}?status=cancelled").json()["items"]] == [ids[1]]
    for name in ("limit", "cursor", "status"):
        assert problem(http.get(STUDIES, params={name: "-1"}), 422)["errors"][0]["field"] == name


def test_events_resume_after_the_last_one_seen(http):
    study = http.post(STUDIES, json=STUDY).headers["Location"]
    http.post(f"{study}/cancel")

    def statuses(headers):
        stream = http.get(f"{study}/events", headers=headers).text
        return [json.loads(data)["status"] for data in re.findall("^data: (.*)", stream, re.MULTILINE)]

    assert statuses({}) == ["queued", "cancelled"]
    assert statuses({"Last-Event-ID": "1"}) == ["cancelled"]
    assert statuses({"Last-Event-ID": "2"}) == []
    assert "cancelled" in problem(http.get(f"{study}/result"), 409)["detail"]


@pytest.mark.parametrize("part", ["", "/result", "/events", "/evaluations", "/nothing"])
def test_what_does_not_exist_is_not_found(http, part):
    problem(http.get(f"{STUDIES}/{'0' * 12}{part}"), 404)


def test_the_openapi_document_is_whole_and_no_page_loads_from_elsewhere(http):
    response = http.get("/openapi.json")
    schemas = response.json()["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', response.text)) <= set(schemas)
    assert schemas["Study"]["required"] == ["variables", "limit_state"]
    assert "HTTPValidationError" not in schemas
    problem(http.get("/docs"), 404)
    problem(http.get("/redoc"), 404)


def test_resuming_takes_only_a_higher_goal_and_only_once_the_study_has_ended(http):
    path = f"{STUDIES}/{http.post(STUDIES, json=STUDY | {'max_calls': 100}).json()['id']}"
    assert "still queued" in problem(http.post(f"{path}/resume"), 409)["detail"]
    http.post(f"{path}/cancel")
    for field, value in ("max_calls", 99), ("max_calls", True), ("target_cov", 0.5), ("seed", 1):
        assert problem(http.post(f"{path}/resume", json={field: value}), 422)["errors"][0]["field"] == field
    problem(http.post(f"{path}/resume", content=b"\xff{"), 422)
    assert http.get(path).json()["status"] == "cancelled"
    assert http.post(f"{path}/resume", json={"max_calls": 200}).json()["status"] == "queued"


def test_csv_keeps_numbers_exact_and_text_inert(http, store):
    variables = {"x": STUDY["variables"]["x"] | {"size": 2}, "worker": STUDY["variables"]["x"]}
    study_id = http.post(STUDIES, json={"variables": variables, "limit_state": "sum(x)"}).json()["id"]
    inputs = {"x": np.array([[-0.1, 1 / 3]]), "worker": np.array([-2.0])}
    failure = Run(inputs, {}, "@host:1", 0.5, {0: "=1+1"}, '-a,"b"\nc', -9)
    claim = claim_next(store.leases.acquire("service", 600), [])
    claim.runs("model").record(1, [failure, Run(inputs, {"+y": np.array([-1e-300])}, "host:1", 0.5)])
    path = f"{STUDIES}/{study_id}/evaluations"
    text = http.get(path, params={"format": "csv"}).text
    failed, good = csv.DictReader(io.StringIO(text))
    assert [float(good[name]) for name in ("x[0]", "x[1]", "worker", "'+y")] == [-0.1, 1 / 3, -2, -1e-300]
    cells = [failed[name] for name in ("'+y", "error", "log", "run.worker", "exit_status")]
    assert cells == ["", "'=1+1", '\'-a,"b"\nc', "'@host:1", "-9"]
    assert http.get(path, headers={"Accept": "text/csv"}).text == text
    assert [run["exit_status"] for run in http.get(path, params={"failed": True}).json()["items"]] == [-9]
    problem(http.get(f"{STUDIES}/{'0' * 12}/evaluations?format=csv"), 404)


def test_a_result_outlives_a_refinement_that_is_cancelled(http, store):
    path = http.post(STUDIES, json=STUDY).headers["Location"]
    claim, progress = claim_next(store.leases.acquire("service", 600), []), []
    analysis = analyse(Study.model_validate(claim.study | {"max_calls": 50}), on_progress=progress.append)
    claim.finish(analysis.result, analysis.arrays, progress[-1])
    first = http.get(f"{path}/result").json()
    http.post(f"{path}/resume", json={"target_cov": 0.01}).raise_for_status()
    problem(http.get(f"{path}/result"), 409)
    http.post(f"{path}/cancel").raise_for_status()
    assert http.get(f"{path}/result").json() == first
    assert http.get(f"{path}/report").is_success
    cookie = http.post("/session").headers["set-cookie"].partition(";")[0]
    http.cookies.clear()
    assert "That result stands" in http.get(path.removeprefix("/api/v1"), headers={"Cookie": cookie}).text

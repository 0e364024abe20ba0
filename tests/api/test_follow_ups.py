"""Indices and what-if for stored studies: over REST, from the client and on the command line."""

import json

import httpx
import pytest
from scipy import stats

import pfail
from pfail_schemas.api import DEFAULT_TEAM
from pfail_schemas.study import Study
from pfail_schemas.what_if import WhatIfRequest
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import NotFound
from tests.support.commands import pfail_command
from tests.support.waiting import wait_until

STUDY = {
    "variables": {"R": {"dist": "normal", "mean": 4, "std": 1}, "S": {"dist": "normal", "mean": 1, "std": 1}},
    "limit_state": "R - S",
    "method": "monte_carlo",
}
WEAKER = {"R": {"mean": 3.5}}


@pytest.fixture(scope="module")
def client(server):
    with pfail.Client(server.url, server.token) as client:
        yield client


@pytest.fixture(scope="module")
def study(client):
    submitted = client.submit(STUDY)
    submitted.wait()
    return submitted


@pytest.fixture
def http(server):
    headers = {"Authorization": f"Bearer {server.token}"}
    with httpx.Client(base_url=server.url, headers=headers, timeout=90, trust_env=False) as http:
        yield http


def test_the_server_answers_as_this_process_does_and_indices_join_the_result(study):
    here = pfail.run(STUDY)
    assert study.what_if(WEAKER) == here.what_if(WEAKER)
    assert study.indices(robustness=False) == here.indices(robustness=False)
    assert study.indices(sobol=False, factor=1.5).robustness.factor == 1.5
    stored = study.result().sensitivity
    assert stored == here.indices(factor=1.5)


def test_an_answer_that_is_not_ready_is_fetched_later_and_then_comes_from_the_store(study, http):
    path, body = f"/api/v1/studies/{study.id}/what-if", {"set": {"S": {"std": 0.9}}}
    for attempt in range(20):  # The coordinator can be quicker than the route's one look.
        body["set"]["S"]["mean"] = 1 + attempt / 100
        if (first := http.post(path, json=body, params={"wait": 0})).status_code != 200:
            break
    assert (first.status_code, first.json()["location"]) == (202, first.headers["Location"])
    later = http.get(first.headers["Location"], params={"wait": 60})
    again = http.post(path, json=body, params={"wait": 0})
    assert (later.status_code, again.status_code, again.json()) == (200, 200, later.json())


def test_refusals(client, study, http):
    path = f"/api/v1/studies/{study.id}"
    wrong = http.post(f"{path}/what-if", json={"set": {"R": {"std": 0}}})
    assert (wrong.status_code, wrong.json()["errors"][0]["field"]) == (422, "set.R.std")
    for body in ("[1]", "{", '{"delta": 0.1, "factor": 2}'):
        assert http.post(f"{path}/sensitivity", content=body).status_code == 422
    assert http.get(f"{path}/what-if/{'0' * 12}").status_code == 404
    assert http.post(f"/api/v1/studies/{'0' * 12}/sensitivity").status_code == 404
    form = client.submit(STUDY, method="form")
    form.wait()
    with pytest.raises(pfail.PfailError, match="form leaves no sample"):
        form.indices()


def test_the_offered_study_starts_from_the_stored_runs(client, server, tmp_path):
    (tmp_path / "margin.py").write_text("def solve(R, S): return {'margin': R - S}")
    study = STUDY | {"model": {"python": "margin.py:solve"}, "limit_state": "margin", "method": "auto"}
    (tmp_path / "study.json").write_text(json.dumps(study))
    first = client.submit(tmp_path / "study.json")
    first.wait()
    offer = tmp_path / "elsewhere" / "offer.json"
    offer.parent.mkdir()
    done = pfail_command("what-if", first.id, "R.mean=4,9", "--output", offer, **server.environment)
    assert (done.returncode, done.stdout.count("too far")) == (3, 1)
    settled = client.submit(offer)
    result = settled.wait()
    assert any(run.round == 0 for run in settled.evaluations())
    assert abs(result.pf / stats.norm.cdf(-8 / 2**0.5) - 1) < 4 * result.cov


def test_a_question_outlasts_its_coordinator_but_not_a_resume(tmp_path):
    settings = Settings(home=tmp_path, database_url=None, scheduler=None)
    with embedded_stack(settings) as stack:  # This one answers no question.
        stack.run(Study.model_validate(STUDY))
        study_id = stack.store.studies.page(DEFAULT_TEAM).items[0].id
        asked = stack.store.follow_ups.ask(DEFAULT_TEAM, study_id, WhatIfRequest(set=WEAKER))
    with embedded_stack(settings, serve=True) as stack:

        def outcome():
            return stack.store.follow_ups.outcome(DEFAULT_TEAM, study_id, "what-if", asked)

        assert wait_until(outcome, "it is answered") == pfail.run(STUDY).what_if(WEAKER)
        stack.resume(study_id)
        with pytest.raises(NotFound):
            outcome()
    shown = pfail_command("sensitivity", study_id, PFAIL_HOME=tmp_path)
    assert "Sobol index" in shown.stdout and "robustness index" in shown.stdout
    refused = pfail_command("what-if", study_id, "R=3", PFAIL_HOME=tmp_path)
    assert (refused.returncode, "R.mean=6.5" in refused.stderr) == (2, True)

from types import SimpleNamespace

import pytest

from pfail_engine.analysis import analyse
from pfail_schemas.access import Team
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.registry import NewModel
from pfail_schemas.study import Study
from pfail_schemas.what_if import WhatIfRequest
from pfail_services.follow_ups import answer
from pfail_services.store import Store
from pfail_services.store.queue import claim_next
from tests.api.serving import STUDY, serving_routes


@pytest.fixture(scope="session")
def served():
    with serving_routes(None) as app_and_client:
        yield app_and_client


@pytest.fixture
def store(served, tmp_path):
    """The server gets an empty store."""
    with Store(f"sqlite:///{tmp_path}/pfail.db") as served[0].state.store:
        yield served[0].state.store


@pytest.fixture
def http(served, store):
    """A client of that server, with the admin token."""
    return served[1]


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    """A server on which the team `ours` has one of everything, and `theirs` has nothing."""
    with Store(f"sqlite:///{tmp_path_factory.mktemp('furnished')}/pfail.db") as store:
        for name in ("ours", "theirs"):
            store.teams.create(Team(name=name))
        study_id = _finished_study(store)
        model = {"python": "tank.py:run", "bundle": store.bundles.put("ours", b"")}
        store.models.register("ours", "a maintainer", NewModel(name="our-tank", model=model))
        questions = {
            "sensitivity": SensitivityRequest(robustness=False),
            "what-if": WhatIfRequest(set={"x": {"mean": 0.1}}),
        }
        requests = {kind: _answered(store, study_id, question) for kind, question in questions.items()}

        def parameters(path):
            """Real values for the path parameters that name a team's things."""
            request_id = requests["what-if" if "what-if" in path else "sensitivity"]
            known = {"study_id": study_id, "request_id": request_id, "model": "our-tank"}
            return {name: value for name, value in known.items() if f"{{{name}}}" in path}

        with serving_routes(store) as (_, http):
            yield SimpleNamespace(store=store, http=http, study_id=study_id, parameters=parameters)


def _finished_study(store):
    study = Study.model_validate(
        STUDY | {"name": "our-study", "method": "monte_carlo", "limit_state": "1 - x"}
    )
    study_id = store.studies.submit("ours", study).id
    progress = []
    analysis = analyse(study, None, on_progress=progress.append)
    claim = claim_next(store.leases.acquire("service", 600), [])
    claim.finish(analysis.result, analysis.arrays, progress[-1])
    return study_id


def _answered(store, study_id, question):
    follow_up = store.follow_ups.load(store.follow_ups.ask("ours", study_id, question))
    store.follow_ups.settle(follow_up, answer(*follow_up.parsed()))
    return follow_up.id

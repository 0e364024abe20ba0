"""A database that any version of pfail wrote opens whole. If this fails, mend the migration, not the record."""

import math
from html import escape
from typing import get_args

import pytest

from pfail_schemas.api import DEFAULT_TEAM, Status
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.study import Study
from pfail_schemas.what_if import WhatIfRequest
from pfail_services.export import as_csv
from pfail_services.follow_ups import answer
from pfail_services.reports.document import Finished, report
from pfail_services.reports.wording import probability
from pfail_services.store import Store
from tests.api.serving import STUDIES, bearer, serving_routes
from tests.fixtures.stores import FOLDER, answer_to, contents, unpack


@pytest.fixture(scope="module", params=sorted(each.name for each in FOLDER.iterdir()))
def opened(request, tmp_path_factory):
    home = tmp_path_factory.mktemp("earlier")
    record = unpack(request.param, home)
    with Store(f"sqlite:///{home}/pfail.db") as store:
        yield store, record


def studies_in(record, team=DEFAULT_TEAM):
    return record["contents"]["teams"][team]["studies"]


def assert_kept(recorded, found, place=""):
    """Equal, but for fields that a later version has added."""
    if isinstance(recorded, dict):
        assert recorded.keys() <= found.keys(), place
        for key, value in recorded.items():
            assert_kept(value, found[key], f"{place}/{key}")
    elif isinstance(recorded, list):
        assert len(found) == len(recorded), place
        for index, value in enumerate(recorded):
            assert_kept(value, found[index], f"{place}/{index}")
    else:
        assert found == recorded, place


def test_it_holds_studies_of_every_kind(opened):
    _, record = opened
    studies = studies_in(record)
    assert len({study["method"] for study in studies.values() if study["converged"]}) >= 12
    assert {study["status"] for study in studies.values()} == set(get_args(Status)) - {"running"}
    assert (studies["unconverged"]["converged"], studies["resumed"]["calls"]) == (False, 40)
    assert any(run["error"] for run in studies["failed"]["runs"])
    assert all(studies[name]["runs"] for name in ("auto", "vectorized", "command", "cancelled"))
    assert studies["warm start"]["result"]["details"]["earlier_runs"] > 0
    assert studies["process"]["result"]["time"]["outcrossing_rate"] > 0
    assert studies_in(record, "bridges")["registered"]["registered_model"] == "plane@2"


def test_everything_reads_as_it_did(opened):
    store, record = opened
    assert_kept(record["contents"], contents(store))
    for asked in record["questions"]:
        assert_kept(asked["answer"], answer_to(store, asked))


def test_every_study_is_still_understood_and_its_runs_exported(opened):
    store, record = opened
    for team in record["contents"]["teams"]:
        for study in studies_in(record, team).values():
            understood = Study.model_validate(store.studies.get(team, study["id"]).study)
            assert_kept(study["study"], understood.model_dump(mode="json"))
            assert "".join(as_csv(store, team, study["id"])).count("\r\n") == 1 + len(study["runs"])
            if understood.model and "result" in study:  # Or its stored runs would be paid for again.
                assert understood.model.fingerprint() == study["result"]["provenance"]["fingerprint"]


@pytest.mark.parametrize("name", ["auto", "subset", "copula"])
def test_new_questions_are_answered_from_the_stored_arrays(opened, name):
    store, record = opened
    finished = Finished.read(store, DEFAULT_TEAM, studies_in(record)[name]["id"])
    kept = finished.study, finished.result, store.studies.arrays(DEFAULT_TEAM, finished.info.id)
    same, worse = (answer(WhatIfRequest(set={"a": {"mean": mean}}), *kept) for mean in (0, 0.1))
    assert math.isclose(same.pf, finished.result.pf, rel_tol=1e-6)
    assert worse.pf > finished.result.pf
    assert answer(SensitivityRequest(sobol=False), *kept).robustness.delta > 0


@pytest.mark.parametrize("name", ["auto", "sorm", "process", "indices and what-if"])
def test_reports_are_written(opened, name):
    store, record = opened
    study = studies_in(record)[name]
    assert escape(probability(study["pf"])) in report(Finished.read(store, DEFAULT_TEAM, study["id"]))


def test_its_token_still_signs_in_and_a_revoked_one_does_not(opened):
    store, record = opened
    with serving_routes(store) as (_, http):
        active, revoked = (
            http.get(STUDIES, headers=bearer(record["secrets"][status])) for status in ("active", "revoked")
        )
    assert [study["name"] for study in active.json()["items"]] == ["registered"]
    assert revoked.status_code == 401

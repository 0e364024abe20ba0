"""The hard cases whose answers pass through the store."""

import csv

from pfail_services.export import as_csv
from tests.engine.studies import assert_right
from tests.services.studies import TEAM, LoggingModel, numbers, result_of


def test_hard_case_23_exported_failure_points_are_in_physical_units(served, tmp_path):
    study_id = LoggingModel(tmp_path, vectorized=True).submit(
        served,
        variables={"x": {"dist": "lognormal", "mean": 300, "std": 30}},
        limit_state="y - 200",
        method="importance_sampling",
        target_cov=0.2,
        max_calls=1000,
    )
    assert_right(result_of(served, study_id), 2.97377e-5)
    rows = csv.DictReader("".join(as_csv(served, TEAM, study_id)).splitlines())
    failures = [float(row["x"]) for row in rows if float(row["y"]) <= 200]
    assert 0 < min(failures) < max(failures) <= 200


def test_hard_case_24_the_same_study_twice_at_once_and_again_from_stored_runs(served, tmp_path):
    model = LoggingModel(tmp_path)
    at_once = [model.submit(served), model.submit(served)]
    first, second = (result_of(served, study_id) for study_id in at_once)
    again = result_of(served, model.submit(served))
    assert numbers(first) == numbers(second) == numbers(again)
    assert again.reused == again.calls == 40

"""Starting a surrogate from stored runs, on request or after a replay has diverged."""

import numpy as np
import pytest
from scipy.stats import norm

import pfail
from pfail_engine.earlier import earlier_design
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.problem import Problem
from pfail_engine.steps import drive_on
from pfail_engine.surrogate.warm_start import first_design
from pfail_schemas.api import Resumption
from pfail_services.store.tables import rounds
from tests.services.studies import TEAM, LoggingModel, evaluations, formula, numbers, result_of

AUTO = {"method": "auto", "max_calls": 400, "limit_state": "3 - y"}
NORMAL = {"dist": "normal", "mean": 0, "std": 1}


def is_right(result, beta):
    return result.converged and abs(result.pf - norm.sf(beta)) < 4 * result.cov * result.pf


def started_from(store, study_id):
    return [run.inputs for run in evaluations(store, study_id) if run.round == 0]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_new_threshold_or_distribution_costs_fewer_runs_and_replays_exactly(served, tmp_path, vectorized):
    model = LoggingModel(tmp_path, vectorized=vectorized)
    first = model.submit(served, **AUTO, warm_start=True)
    cold = result_of(served, first)
    assert cold.details.earlier_runs == 0  # The store holds only other models' runs.

    second = model.submit(served, **AUTO | {"limit_state": "3.4 - y"}, warm_start=True)
    threshold = result_of(served, second)
    paid = [run.inputs for run in evaluations(served, first)]
    assert sorted(started_from(served, second), key=str) == sorted(paid, key=str)
    assert threshold.calls == len(evaluations(served, second)) - len(paid)

    changes = {"variables": {"x": NORMAL | {"std": 1.2}}, "method": {"name": "auto", "warm_start": True}}
    distribution = result_of(served, model.submit(served, **AUTO | changes))
    assert is_right(cold, 3) and is_right(threshold, 3.4) and is_right(distribution, 2.5)
    assert max(threshold.calls, distribution.calls) < cold.calls

    calls = len(model.calls)
    for study_id, before in (first, cold), (second, threshold):
        served.studies.resume(TEAM, study_id)
        assert numbers(result_of(served, study_id)) == numbers(before)
    assert len(model.calls) == calls


def test_only_runs_of_the_same_model_variables_and_constants_are_used(served, tmp_path):
    model = LoggingModel(tmp_path, 'assert x < 1\nreturn {"y": x}', on_error="failure", inputs="x, **rest")
    other = LoggingModel(tmp_path, 'return {"y": -x}', inputs="x, **rest")
    same = {"x": NORMAL, "c": {"dist": "constant", "value": 1}}
    stored = [
        source.submit(served, variables=variables, seed=seed, max_calls=20)
        for seed, (source, variables) in enumerate(
            [
                (model, same),
                (other, same),
                (model, {"x": NORMAL}),
                (model, same | {"c": {"dist": "constant", "value": 2}}),
                (model, same | {"c": {"dist": "constant", "value": 1, "size": 2}}),
            ]
        )
    ]
    results = [result_of(served, each) for each in stored]
    assert results[0].failed_calls > 0
    warm = model.submit(served, variables=same, method="auto", warm_start=True, max_calls=5)
    result_of(served, warm)
    successes = [run.inputs for run in evaluations(served, stored[0]) if not run.error]
    assert sorted(started_from(served, warm), key=str) == sorted(successes, key=str)


@pytest.mark.parametrize("method", ["auto", "meta_is"])
def test_a_diverged_replay_starts_from_its_runs_and_counts_them(served, tmp_path, method):
    model = LoggingModel(tmp_path)
    study_id = model.submit(served, **AUTO | {"method": method})
    before = result_of(served, study_id)
    with served._database.write() as connection:
        connection.execute(rounds.update().filter_by(study_id=study_id, round=2).values(digest="other"))
    served.studies.resume(TEAM, study_id, Resumption(target_cov=0.04))
    after = result_of(served, study_id)
    assert is_right(after, 3) and after.cov <= 0.04
    assert [warning.code for warning in after.warnings] == ["replay_diverged"]
    assert after.details.earlier_runs == after.reused == before.calls
    served.studies.resume(TEAM, study_id)
    assert numbers(result_of(served, study_id)) == numbers(after)
    assert after.calls == len(model.calls) == len(evaluations(served, study_id))


def converted(x, variable):
    study = formula(variables={"x": variable}, limit_state="2 - y")
    return earlier_design({"x": np.array(x), "y": np.array(x) ** 2}, InputSpace(study), LimitState(study))


def test_runs_move_to_the_new_space_and_those_outside_it_are_dropped():
    design = converted([-1.0, 0.0, 1.0, 1.0, np.e, 1e9], {"dist": "lognormal", "log_mean": 0, "log_std": 0.5})
    assert design.u[:, 0] == pytest.approx([0, 2])
    assert design.answer.g == pytest.approx([1, 2 - np.e**2])
    assert converted([-1.0, 2.0], {"dist": "uniform", "lower": 0, "upper": 1}) is None


def test_runs_that_never_went_far_do_not_replace_the_initial_design():
    x = np.linspace(-4, 4, 50)

    def new_points(variable, policy="stop"):
        study = formula(variables={"x": variable}, limit_state="2 - y")
        problem = Problem(InputSpace(study), None, converted(x, variable), error_policy=policy)
        design, earlier = drive_on(lambda u: u[:, 0], first_design(problem, 12, np.random.default_rng(0)))
        return design.u[earlier:, 0]

    assert len(new_points(NORMAL)) == 0
    assert {-5.5, 5.5} <= set(new_points(NORMAL | {"std": 10}))
    assert {-5.5, 5.5} <= set(new_points(NORMAL, "failure"))  # They say nothing of where runs fail.


@pytest.mark.parametrize(
    ("changes", "model", "fix"),
    [
        ({"method": "subset", "model": {"python": "model.py:solve"}}, None, "auto, meta_is"),
        ({"limit_state": "1 - x"}, None, "has no model"),
        ({}, lambda x: {"y": x}, "callable"),
    ],
)
def test_a_warm_start_that_cannot_be_honoured_is_refused(changes, model, fix):
    study = {"variables": {"x": NORMAL}, "limit_state": "1 - y", "warm_start": True} | changes
    with pytest.raises(pfail.StudyError, match=f"warm_start: .*{fix}"):
        pfail.run(study, model=model)

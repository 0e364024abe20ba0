"""What-if against closed forms, and its warnings where the sample cannot know."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from scipy import stats

import pfail
from pfail_engine.probability.space import InputSpace
from pfail_engine.sensitivity.changes import changed
from pfail_schemas.result import Result
from tests.engine.studies import U, assert_unbiased_and_honest, parse

RESISTANCE_LOAD = {
    "variables": {"R": U | {"mean": 7}, "S": U | {"mean": 1}},
    "limit_state": "R - S",
    "target_cov": 0.1,
}
SEEDS = {"auto": 6, "subset": 12}


@cache
def resistance_load(method, seed=0):
    return pfail.run(RESISTANCE_LOAD, method=method, seed=seed)


def exact(mean_r=7.0, mean_s=1.0, std_s=1.0):
    return stats.norm.cdf((mean_s - mean_r) / np.hypot(1, std_s))


def codes(answer):
    return {warning.code for warning in answer.warnings}


def sampled(variables, limit_state, **settings):
    study = {"variables": variables, "limit_state": limit_state, "target_cov": 0.02, **settings}
    return pfail.run(study, method="monte_carlo")


def assert_near(answer, truth):
    assert not answer.warnings
    assert abs(np.log(answer.pf / truth)) < 4 * answer.cov < 0.2


@pytest.mark.parametrize("method", SEEDS)
def test_shifts_up_to_half_a_deviation_match_the_closed_form(method):
    results = [resistance_load(method, seed) for seed in range(SEEDS[method])]
    sweep = {"variable": "R", "parameter": "mean", "between": [6.5, 7.5], "points": 5}
    for points in zip(*(result.what_if(sweep=sweep).curve for result in results), strict=True):
        assert not any(point.warnings or point.study for point in points)
        assert_unbiased_and_honest(points, exact(points[0].value))
    both = [result.what_if({"R": {"mean": 6.8}, "S": {"mean": 1.3, "std": 1.05}}) for result in results]
    assert_unbiased_and_honest(both, exact(6.8, 1.3, 1.05))


@pytest.mark.parametrize("method", SEEDS)
@pytest.mark.parametrize("mean", [2, 12])
def test_five_deviations_warn_and_the_offered_study_settles_it(method, mean):
    for seed in range(SEEDS[method]):
        answer = resistance_load(method, seed).what_if({"R": {"mean": mean}})
        assert "few_effective_points" in codes(answer)
        assert answer.cov is None
        assert answer.ci95[0] < exact(mean) < answer.ci95[1]
    settled = pfail.run(answer.study, method="form")
    assert settled.pf == pytest.approx(exact(mean), rel=1e-3)


def test_a_mode_that_the_sample_never_saw_is_warned_of_though_no_weight_changes():
    answer = sampled({"a": U, "b": U}, "min(2.5 - a, 5.5 - b)").what_if({"a": {"mean": -1.5}})
    assert "unseen_mode" in codes(answer)
    answer = sampled({"x": U}, "min(2.5 - x, 5 + x)").what_if({"x": {"mean": -2}})
    truth = stats.norm.sf(4.5) + stats.norm.sf(3)
    assert codes(answer) == {"unseen_mode"}
    assert 100 * answer.pf < truth < answer.ci95[1]


def test_a_support_may_narrow_but_not_widen():
    result = sampled({"x": {"dist": "uniform", "lower": 0, "upper": 1}}, "0.9 - x")
    assert_near(result.what_if({"x": {"upper": 0.98}}), 0.08 / 0.98)
    wider = result.what_if({"x": {"upper": 1.1}})
    assert codes(wider) == {"support_widened"}
    assert wider.pf < wider.ci95[1] > 0.2 / 1.1
    assert wider.beta is None
    nothing_left = result.what_if({"x": {"upper": 0.5}})
    assert (nothing_left.pf, nothing_left.ci95[0]) == (None, 0)


def test_a_scatter_too_narrow_to_hold_a_point_gives_no_false_bound():
    answer = resistance_load("subset").what_if({"S": {"std": 1e-6}})
    assert codes(answer) >= {"few_effective_points"}
    assert answer.ci95[0] < exact(std_s=1e-6) < answer.ci95[1]


def test_correlations_hold_and_a_vector_changes_as_a_whole():
    result = sampled({"x": U | {"size": 3}}, "5 - sum(x)", correlation=[["x", "x", 0.5]])
    assert_near(result.what_if({"x": {"mean": 0.2, "std": 0.9}}), stats.norm.sf(4.4 / (0.9 * 6**0.5)))


@pytest.mark.parametrize(
    ("stated", "change", "truth"),
    [
        ({"dist": "normal", "mean": 10, "cov": 0.1}, {"mean": 12}, stats.norm(12, 1)),
        ({"dist": "normal", "mean": 10, "std": 1}, {"mean": 20, "cov": 0.2}, stats.norm(20, 4)),
        ({"dist": "gamma", "shape": 4, "rate": 2}, {"mean": 3}, stats.gamma(9, scale=1 / 3)),
        ({"dist": "gamma", "mean": 2, "std": 1}, {"rate": 4}, stats.gamma(4, scale=0.25)),
        ({"dist": "exponential", "rate": 2, "location": 1}, {"mean": 3}, stats.expon(1, 2)),
        ({"dist": "uniform", "mean": 0, "std": 3**-0.5}, {"upper": 3}, stats.uniform(-1, 4)),
        ({"dist": "beta", "mean": 1, "std": 0.2, "upper": 2}, {"shape": (2, 5)}, stats.beta(2, 5, scale=2)),
        ({"dist": "triangular", "lower": 0, "mode": 0, "upper": 3}, {"mean": 2}, stats.triang(0, 1, 3)),
        (U, {"truncate": (0, None)}, stats.halfnorm()),
    ],
)
def test_any_parameter_can_change_however_the_variable_was_stated(stated, change, truth):
    study = parse("1 - x", {"x": stated})
    _, space = changed(study, InputSpace(study), {"x": change})
    u = np.array([[-2.0], [0.0], [1.5]])
    np.testing.assert_allclose(space.to_physical(u), truth.ppf(stats.norm.cdf(u)), rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "sweep", "message"),
    [
        ({"r": {"mean": 1}}, None, "set.r: .* Did you mean 'R'"),
        ({"R": {"maen": 1}}, None, "set.R.maen: .*mean"),
        ({"R": {"std": -1}}, None, "set.R.std: This must be above 0"),
        ({"R": {"rate": 1}}, None, "set.R: .* Choose among mean and std"),
        ({}, None, "Nothing is changed"),
        ({}, {"variable": "S", "parameter": "std", "values": [1, 0]}, "sweep.S.std"),
        ({}, {"variable": "S", "parameter": "std"}, "sweep: Give either"),
    ],
)
def test_a_bad_request_names_its_field(changes, sweep, message):
    with pytest.raises(pfail.StudyError, match=message):
        resistance_load("subset").what_if(changes, sweep=sweep)


def test_the_study_may_ask_and_is_checked_before_any_run():
    request = {"set": {"R": {"mean": 6.5}}}
    result = pfail.run(RESISTANCE_LOAD | {"what_if": [request]}, method="subset")
    assert result.what_ifs == [resistance_load("subset").what_if(request["set"])]
    with pytest.raises(pfail.StudyError, match=r"what_if\[0\].set.T"):
        pfail.run(RESISTANCE_LOAD | {"what_if": [{"set": {"T": {"mean": 1}}}]}, model=pytest.fail)
    with pytest.raises(pfail.StudyError, match="form leaves no sample"):
        pfail.run(RESISTANCE_LOAD | {"what_if": [request]}, method="form")


def test_a_result_that_answers_questions_is_still_the_plain_result():
    result = resistance_load("subset")
    plain = Result.model_validate_json(result.model_dump_json())
    assert result.indices(robustness=False).sobol
    assert plain == result == plain == pickle.loads(pickle.dumps(result))
    assert result != resistance_load("subset", 1)
    assert json.loads(result.model_dump_json()) == plain.model_dump(mode="json")

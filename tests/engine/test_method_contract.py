"""What every sampling method must do."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import ndtr

from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import GoalChange
from pfail_schemas.errors import RunFailed
from tests.engine.studies import U, analysis, assert_right, assert_unbiased_and_honest, parse, solve

ON_A_SURROGATE = ["meta_is", "meta_isdr", "kriging_particles", "auto"]
WITHOUT_DESIGN_POINT = ["monte_carlo", "subset", "moving_particles", *ON_A_SURROGATE]
METHODS = [*WITHOUT_DESIGN_POINT, "importance_sampling", "line_sampling", "curvature_sampling"]
RARE_EVENT_METHODS = METHODS[1:]

every_method = pytest.mark.parametrize("method", METHODS)
rare_event_methods = pytest.mark.parametrize("method", RARE_EVENT_METHODS)


class LoggedModel:
    def __init__(self):
        self.calls = []

    def __call__(self, U1, U2):
        self.calls.append((U1, U2))
        return {"y": U1 + 0.1 * U2**2}


@every_method
def test_unbiased_with_an_honest_error_over_seeds(method):
    results = [solve("2.5 - 0.6*U1 - 0.8*U2", method=method, target_cov=0.1, seed=seed) for seed in range(16)]
    assert_unbiased_and_honest(results, ndtr(-2.5))


@rare_event_methods
def test_hard_case_1_far_tail_of_a_gumbel(method):
    gumbel = {"X": {"dist": "gumbel", "mean": 0.16, "std": 0.064}}
    assert_right(solve("2.3 - X", gumbel, method=method, target_cov=0.2), ndtr(-8.98179))


@every_method
def test_hard_case_2_truncated_far_out(method):
    variables = {"U": {**U, "truncate": [9, None]}}
    found = analysis("10 - U", variables, method=method, target_cov=0.1)
    assert_right(found.result, 6.75167e-5)
    assert InputSpace(parse("10 - U", variables)).to_physical(found.arrays["points.u"]).min() >= 9


@every_method
def test_hard_case_3_constants_and_unused_variables(method):
    variables = {"c": {"dist": "constant", "value": 3}} | {f"U{i}": U for i in range(1, 8)}
    result = solve("c - U1", variables, method=method)
    assert_right(result, 1.349898e-3)
    for row in result.sensitivity.gradient:
        if row.variable != "c":
            assert (abs(row.value) > 4 * row.std_error) == (row.variable == "U1")


@every_method
def test_hard_case_7_failure_is_the_rule(method):
    likely = solve("U - 2", {"U": U}, method=method, target_cov=0.005)
    assert_right(likely, 0.977250)
    assert ndtr(-likely.beta) == pytest.approx(likely.pf)


@pytest.mark.parametrize("method", WITHOUT_DESIGN_POINT)
def test_hard_case_7_failure_is_certain(method):
    certain = solve("-1", {"U": U}, method=method)
    assert (certain.pf, certain.beta, certain.converged) == (1, None, True)


@every_method
def test_hard_case_14_gumbel_by_mean_and_std(method):
    gumbel = {"X": {"dist": "gumbel", "mean": 100, "std": 20}}
    assert_right(solve("200 - X", gumbel, method=method), 9.20655e-4)


@every_method
@pytest.mark.parametrize("scale", ["1e9", "1e-9"])
def test_hard_case_17_the_scale_of_g_does_not_matter(method, scale):
    assert_right(solve(f"{scale} * (3 - U1)", method=method, target_cov=0.1), 1.349898e-3)


@rare_event_methods
def test_hard_case_18_one_in_a_billion(method):
    assert_right(solve("6 - U", {"U": U}, method=method, target_cov=0.1), 9.86588e-10)


def test_hard_case_18_plain_sampling_gives_only_a_bound():
    result = solve("6 - U", {"U": U}, method="monte_carlo", max_calls=1000)
    assert (result.pf, result.converged, result.calls) == (None, False, 1000)
    assert result.ci95 == pytest.approx((0, 3e-3), rel=0.01)
    assert [warning.code for warning in result.warnings] == ["no_failure_seen"]


@every_method
@pytest.mark.parametrize("budget", [1, 2, 7, 50, 150])
def test_hard_case_21_calls_are_counted_and_never_exceed_the_budget(method, budget):
    model = LoggedModel()
    result = solve("2.5 - y", model=model, method=method, max_calls=budget, target_cov=0.001)
    assert len(model.calls) == result.calls <= budget
    assert not result.converged
    assert result.warnings
    json.dumps(result.model_dump(mode="json"), allow_nan=False)


@every_method
def test_hard_case_22_gradients(method):
    # On a plane, lines meet the default target with too few failure points for gradients this sharp.
    target = 0.005 if method in ("line_sampling", "curvature_sampling") else 0.05
    result = solve("3 - 0.6*U1 - 0.8*U2", method=method, target_cov=target)
    truth = {"U1": (2.65911e-3, 4.78640e-3), "U2": (3.54548e-3, 8.50915e-3)}
    assert len(result.sensitivity.gradient) == 4
    for row in result.sensitivity.gradient:
        assert (
            abs(row.value - truth[row.variable][row.parameter == "std"]) < 4 * row.std_error < row.value / 2
        )


@every_method
def test_hard_case_23_failure_points_of_a_lognormal(method):
    variables = {"X": {"dist": "lognormal", "mean": 300, "std": 30}}
    found = analysis("X - 200", variables, method=method, target_cov=0.2)
    assert_right(found.result, 2.97377e-5)
    x = InputSpace(parse("X - 200", variables)).to_physical(found.arrays["points.u"])[:, 0]
    assert x.min() > 0
    # A surrogate's points are failures only as far as it knows.
    assert np.mean(x <= 200) > (0.99 if method in ON_A_SURROGATE else 1 - 1e-12)


@every_method
def test_hard_case_24_the_same_study_gives_the_same_numbers_even_at_once(method):
    def run(seed):
        return solve("2.5 - U1 - 0.1*U2**2", method=method, target_cov=0.1, seed=seed)

    with ThreadPoolExecutor(3) as pool:
        first, second, other_seed = pool.map(run, [1, 1, 2])
    assert first == second == run(1)
    assert first.pf != other_seed.pf


@every_method
def test_a_limit_state_that_cannot_fail_gives_no_estimate(method):
    result = solve("1 + U1**2", method=method, max_calls=5000)
    assert (result.pf, result.converged) == (None, False)
    code = "no_failure_seen" if method in WITHOUT_DESIGN_POINT else "no_design_point"
    assert code in [warning.code for warning in result.warnings]


@every_method
def test_a_continued_study_repeats_its_path_then_meets_the_tighter_target(method):
    settings = {"method": method, "target_cov": 0.15, "max_calls": 100_000}
    first_model, second_model = LoggedModel(), LoggedModel()
    first = solve("2 - y", model=first_model, **settings)
    tighter = GoalChange(first.rounds, first.cov / 2, 200_000)

    second = solve("2 - y", model=second_model, goal_changes=[tighter], **settings)

    assert second_model.calls[: first.calls] == first_model.calls
    assert second.converged
    assert second.cov <= tighter.target_cov


@every_method
def test_hard_case_19_runs_without_a_value_count_as_the_study_says(method):
    def run(**policy):
        return solve("3 - U + 0*sqrt(3.2 - U)", {"U": U}, method=method, target_cov=0.1, **policy)

    with pytest.raises(RunFailed, match=r"U=\d"):
        run()
    assert_right(run(on_error="safe"), 6.6276e-4)
    assert_right(run(on_error="failure"), 1.349898e-3)
    both = run(on_error="bounds")
    assert both.pf_bounds == pytest.approx((6.6276e-4, 1.349898e-3), rel=4 * 0.1)
    assert both.failed_calls > 0
    assert "failed_runs" in [warning.code for warning in both.warnings]


def undefined_above(U):
    return {"y": U if U < 3.2 else float("nan")}


@pytest.mark.parametrize("method", ["monte_carlo", "moving_particles"])
def test_both_bounds_are_given_when_the_budget_is_spent(method):
    result = solve(
        "2.5 - y", {"U": U}, model=undefined_above, method=method, on_error="bounds", max_calls=5000
    )
    assert not result.converged
    assert result.pf_bounds == pytest.approx((ndtr(-2.5) - ndtr(-3.2), ndtr(-2.5)), rel=4 * result.cov)


def test_a_resumed_study_tightens_the_upper_bound_too():
    settings = {"model": undefined_above, "method": "meta_is", "on_error": "bounds", "target_cov": 0.2}
    first = solve("3 - y", {"U": U}, **settings)
    tighter = GoalChange(first.rounds, first.cov / 1.5, 10_000)
    second = solve("3 - y", {"U": U}, goal_changes=[tighter], **settings)
    assert second.cov <= tighter.target_cov


def test_an_output_that_changes_its_length_is_a_failed_run():
    with pytest.raises(RunFailed, match="changed its length"):
        solve("3 - sum(y)", model=lambda U1, U2: {"y": [U1, U2] if U1 > -1 else [U1]}, method="monte_carlo")

"""Importance, line and curvature sampling, beyond what every method must do."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from benchmarks.updating import METHODS, TABLE_3, covers, solve_gamma
from pfail_engine.goal import Goal
from pfail_engine.runs import GoalChange
from pfail_engine.steps import drive_on
from pfail_engine.updating.roots import Line, search_lines
from tests.engine.studies import U, assert_right, assert_unbiased_and_honest, solve

every_update = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
line_methods = pytest.mark.parametrize("method", ["line_sampling", "curvature_sampling"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_unbiased_against_the_gamma_distribution(method, tail):
    results = [solve_gamma(tail, 5, 1e-4, method, seed=seed) for seed in range(10)]
    assert_unbiased_and_honest(results, 1e-4)
    assert sum(covers(result, 1e-4) for result in results) >= 7


@pytest.mark.parametrize("method", "ABC")
def test_no_more_calls_than_the_paper_in_the_upper_tail(method):
    cov, published = TABLE_3["upper", method]
    results = [solve_gamma("upper", 5, 0.01, method, target_cov=cov, seed=seed) for seed in range(7)]
    assert np.median([result.calls for result in results]) <= published


@every_update
@pytest.mark.parametrize(
    ("limit_state", "truth"),
    [
        pytest.param("3 - U1*U2", 9.81930e-3, id="hard_case_4_product"),
        pytest.param("3 - U1 - 0.25*U2**2", 6.67076e-3, id="hard_case_9_false_design_point"),
        pytest.param("min(3 - U1, 3 - 0.6*U1 - 0.8*U2)", 2.56014e-3, id="hard_case_13_series"),
        pytest.param("max(3 - U1, 3 - 0.6*U1 - 0.8*U2)", 1.39655e-4, id="hard_case_13_parallel"),
        pytest.param("min(1 - U1, 1 - U2)", 1 - ndtr(1) ** 2, id="modes that overlap much"),
        pytest.param("(U1 - 3)**2 + U2**2 - 0.5", stats.ncx2.cdf(0.5, 2, 9), id="lines that miss or leave"),
        pytest.param("U1**2 + U2**2 - 0.4*U1 - 4", stats.ncx2.cdf(4.04, 2, 0.04), id="failure at the origin"),
    ],
)
def test_awkward_shapes(method, limit_state, truth):
    assert_right(solve(limit_state, method=method, target_cov=0.03), truth)


@every_update
def test_hard_case_5_no_design_point_no_estimate(method):
    result, form = (solve("1 + U**2", {"U": U}, method=name) for name in (method, "form"))
    assert (result.pf, result.beta, result.converged, result.details.samples) == (None, None, False, 0)
    assert result.warnings[0] in form.warnings


@every_update
def test_hard_case_8_real_units_and_rounded_output(method):
    def printed(E, a):
        return {"y": float(f"{3 - (E - 2e11) / 2e10 + 0.1 * ((a - 1e-5) / 1e-6) ** 2:.6g}")}

    variables = {"E": {**U, "mean": 2e11, "std": 2e10}, "a": {**U, "mean": 1e-5, "std": 1e-6}}
    assert_right(solve("y", variables, model=printed, method=method), 1.04360e-3)


@every_update
def test_each_mode_gets_its_share(method):
    first, second = solve("min(3 - U1, 3.3 - U2)", method=method, target_cov=0.01).modes
    low, high = first.share_ci95
    assert abs(first.share - ndtr(-3) / (ndtr(-3) + ndtr(-3.3))) < high - low < 0.25
    assert first.share + second.share == pytest.approx(1)


@line_methods
def test_a_plane_takes_two_calls_a_line_and_keeps_an_error_bar(method):
    result = solve("3 - 0.6*U1 - 0.8*U2", method=method)
    assert result.pf == pytest.approx(ndtr(-3), rel=0.01)
    assert result.cov >= 0.99 / result.details.samples
    assert result.details.sampling_calls <= 2.5 * result.details.samples


def test_a_few_lines_that_agree_are_not_convergence():
    whole = solve("3 - U1", method="line_sampling")
    result = solve("3 - U1", method="line_sampling", max_calls=whole.calls - 50)
    assert (result.cov < 0.05, result.converged) == (True, False)
    assert "small_sample" in [warning.code for warning in result.warnings]


def test_failures_nearer_than_the_design_point_are_reported():
    result = solve("where(abs(U1 - 2.2) + abs(U2 - 0.7) < 0.3, -1, 3 - U1)", method="importance_sampling")
    assert not result.converged
    assert "nearer_failure" in [warning.code for warning in result.warnings]


@line_methods
def test_failure_before_the_root_is_never_passed_over(method):
    result = solve("where(U1 < -2.5, -1, 3 - U1)", method=method)
    assert not result.converged
    assert "failure_before_root" in [warning.code for warning in result.warnings]


@every_update
@pytest.mark.parametrize("policy", ["safe", "failure"])
def test_whole_lines_of_failed_runs(method, policy):
    result = solve("1.5 - U1 + 0*sqrt(1.5 - U2)", method=method, on_error=policy)
    truth = ndtr(-1.5) * (ndtr(1.5) + (policy == "failure"))
    assert abs(np.log(result.pf / truth)) <= 4 * result.cov <= 4 * 0.05
    assert result.converged == (
        policy == "safe"
    )  # A region of failed runs further out might have been missed.


@line_methods
def test_a_budget_cut_in_the_middle_of_a_batch_is_honoured(method):
    settings = {"method": method, "target_cov": 0.02}
    whole = solve("3 - U1 + 0.1*U2**4", **settings)
    for rounds in range(whole.rounds - 4, whole.rounds):
        result = solve("3 - U1 + 0.1*U2**4", goal_changes=[GoalChange(rounds, 0.02, 1)], **settings)
        assert result.rounds == rounds


@pytest.mark.parametrize("shape", [np.positive, np.sinh, np.tanh, np.sign, np.expm1])
def test_root_searches_end_just_before_the_root(shape):
    roots = np.linspace(1, 4.5, 40)
    lines = [Line(np.array([0, root]), np.array([1, 0]), -np.inf, 3, 3, 1, ndtr(-5)) for root in roots]
    drive_on(lambda u: shape(u[:, 1] - u[:, 0]), search_lines(lines, Goal.unlimited()))
    early = roots - [line.start for line in lines]
    assert -1e-3 < early.min() <= early.max() < 0.03

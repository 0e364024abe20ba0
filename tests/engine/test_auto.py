import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.catalogue import PROBLEMS
from benchmarks.further import FURTHER
from pfail_engine.probability.space import InputSpace
from pfail_engine.steps import Answer
from pfail_engine.surrogate.audit import Audit, Plan
from pfail_engine.surrogate.coordinates import standard
from pfail_engine.surrogate.design import Design, initial_points
from pfail_engine.surrogate.learner import Learner
from pfail_engine.surrogate.pool import Integrator
from pfail_engine.surrogate.selection import Choices
from pfail_engine.surrogate.storage import surrogate_from_arrays
from tests.engine.studies import U, analysis, assert_right, parse, solve


def black_box(function):
    return {"limit_state": "g", "model": lambda **point: {"g": function(*point.values())}}


@pytest.mark.parametrize(
    ("name", "most_calls"),
    [
        ("roof_truss", 80),
        ("four_branch", 120),
        ("rp110", 160),
        ("damped_oscillator", 600),
        ("lognormal_sum_50", 250),
    ],
)
def test_known_problems_as_black_boxes(name, most_calls):
    result = PROBLEMS[name].solve_black_box()
    assert_right(result, PROBLEMS[name].pf)
    assert result.calls <= most_calls


@pytest.mark.parametrize("name", ["late_mode_rotated_2", "masked_mode_10", "two_sided_30", "slight_noise_4"])
def test_rotated_and_noisy_problems(name):
    assert_right(FURTHER[name].solve_black_box(), FURTHER[name].pf)


@pytest.mark.parametrize(
    ("formula", "function", "truth"),
    [
        ("min(1, 3.5 - U1)", lambda a, b: min(1, 3.5 - a), 2.32629e-4),
        ("3.5 - floor(U1)", lambda a, b: 3.5 - np.floor(a), 3.16712e-5),
        ("min(5 - U1, 20*(4 - U2))", lambda a, b: min(5 - a, 20 * (4 - b)), 3.19579e-5),
    ],
    ids=["hard_case_10_plateau", "hard_case_11_steps", "hard_case_12_late_mode"],
)
def test_hard_cases_as_formulas_and_as_black_boxes(formula, function, truth):
    assert_right(solve(formula), truth)
    assert_right(solve(**black_box(function), seed=1), truth)


def test_each_component_of_a_system_gets_its_own_surrogate():
    result = PROBLEMS["four_branch"].solve()
    assert_right(result, PROBLEMS["four_branch"].pf)
    assert len(result.details.surrogate) == 4


def test_wide_batches_take_few_rounds():
    result = PROBLEMS["oscillator"].solve_black_box(method={"name": "auto", "batch_size": 32})
    assert_right(result, PROBLEMS["oscillator"].pf)
    assert result.rounds <= 6


def test_it_reports_its_audit_and_a_larger_one_supports_more():
    usual = solve("3 - U1").details.audits[-1]
    result = solve("3 - U1", method={"name": "auto", "audit_size": 300})
    larger = result.details.audits[-1]
    assert larger.size == 300
    assert larger.surrogate_pf + larger.correction == pytest.approx(result.pf)
    assert larger.cov_alone < 0.05 < usual.cov_alone
    assert "audit of 300 runs" in result.details.story[-1]


def test_it_falls_back_on_splitting_where_nothing_can_be_learnt():
    flat_then_sudden = black_box(lambda a, b: -1.0 if (a - 1.3) ** 2 + (b - 0.4) ** 2 < 0.01 else 1.0)
    result = solve(**flat_then_sudden, target_cov=0.2, max_calls=100_000)
    assert result.details.strategy == "splitting"
    assert "took over" in result.details.story[-1]
    assert_right(result, 0.005 * np.exp(-(1.3**2 + 0.4**2) / 2))  # the disc's area times the density


def test_too_many_dimensions_go_straight_to_splitting():
    result = solve("2.5 - sum(x)/20", {"x": {**U, "size": 400}}, target_cov=0.2)
    assert (result.details.strategy, result.details.design_size) == ("splitting", 0)
    assert_right(result, ndtr(-2.5))


def audit_of_a_plane(true_beta, size, rng):
    """The surrogate has learnt a boundary at 3."""
    u = initial_points(12, 2, rng)
    surrogate = Learner(Choices({"standard": standard}), None)(Design(u, Answer.of(3 - u[:, 0])))
    integrator, none = Integrator(2, rng), np.zeros((0, 2))
    pool = integrator.fine(surrogate, integrator.rough(surrogate, none), none, 0.01)
    audit = Audit(surrogate, Plan(pool), size)
    rows = audit.draw(size, rng)
    audit.add(rows, Design(pool.u[rows], Answer.of(true_beta - pool.u[rows, 0])))
    return audit


@pytest.mark.parametrize("true_beta", [2.9, 3.1])
def test_an_audit_catches_a_surrogate_that_is_sure_and_wrong(true_beta):
    audit = audit_of_a_plane(true_beta, 20, np.random.default_rng(0))
    assert audit.surprises > 0
    assert audit.cov > 0.1


def test_an_audits_correction_is_unbiased():
    audit = audit_of_a_plane(3.1, 2000, np.random.default_rng(0))
    error = np.hypot(audit.observed_cov, audit.plan.pool.cov)
    assert error < 0.04
    assert audit.pf == pytest.approx(ndtr(-3.1), rel=4 * error)


def test_the_stored_surrogate_predicts_the_failure_sample():
    variables = {
        "R": {"dist": "lognormal", "mean": 10, "cov": 0.1},
        "S": {"dist": "gumbel", "mean": 5, "std": 1},
    }
    arrays = analysis("min(R - S, 14 - R)", variables).arrays
    surrogate = surrogate_from_arrays(arrays, InputSpace(parse("R - S", variables)))
    assert (surrogate.predict(arrays["points.u"])[0] <= 0).all()
    assert surrogate.predict(np.zeros((1, 2)))[0] > 0


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_defect_that_only_a_far_run_shows_is_found(seed):
    variables = {"chance": {"dist": "uniform", "lower": 0, "upper": 1}, "load": U}
    result = solve("where(chance < 0.002, 0.3, 3.7) - load", variables, seed=seed, target_cov=0.1)
    assert_right(result, 0.002 * ndtr(-0.3) + 0.998 * ndtr(-3.7))


def test_a_rounded_margin_that_hits_zero_is_not_taken_for_a_clipped_one():
    points = np.zeros((3, 1))
    clipped = Design(points, Answer.of(np.array([2.0, 0.0, 1.0])))
    assert clipped.answer.has_value.tolist() == [True, False, True]
    assert (clipped + Design(points[:1], Answer.of(np.array([-1.0])))).answer.has_value.all()


def test_a_margin_clipped_at_zero_costs_few_runs():
    result = solve(**black_box(lambda a, b: max(0, 3 - 0.6 * a - 0.8 * b)))
    assert_right(result, ndtr(-3))
    assert result.calls < 200

"""FORM: its search for design points, its systems and its derivatives."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.catalogue import PROBLEMS
from pfail_engine.analysis import analyse
from pfail_engine.runs import Runs
from tests.engine.studies import U, codes, solve
from tests.workers.studies import couple

both = pytest.mark.parametrize("method", ["form", "sorm"])


def form(*args, **settings):
    return solve(*args, method="form", **settings)


def places(result):
    points = [[each.value for each in point.variables] for point in result.details.design_points]
    return np.array(sorted(points, key=lambda point: np.round(point, 1).tolist()))


@both
def test_hard_case_1_far_tail_of_a_gumbel(method):
    def model(X):
        assert np.isfinite(X)
        return {"y": X}

    result = solve(
        "2.3 - y", {"X": {"dist": "gumbel", "mean": 0.16, "std": 0.064}}, model=model, method=method
    )
    assert result.beta == pytest.approx(8.98179, abs=1e-4)
    assert (result.converged, result.failed_calls, result.cov, result.ci95) == (True, 0, None, None)


def test_hard_case_3_constants_and_unused_variables():
    result = form("c - U1", {"c": {"dist": "constant", "value": 3}} | {f"U{i}": U for i in range(1, 8)})
    assert result.pf == pytest.approx(1.349898e-3, rel=1e-5)
    (point,) = result.details.design_points
    assert [each.importance for each in point.variables] == pytest.approx([1, 0, 0, 0, 0, 0, 0])


def test_hard_case_4_no_gradient_at_the_origin():
    result = form("3 - U1*U2")
    assert [point.beta for point in result.details.design_points] == pytest.approx([2.44949] * 2, abs=1e-4)
    assert result.pf == pytest.approx(2 * ndtr(-2.44949), rel=1e-3)
    assert solve("3 - U1*U2", method="sorm").pf == pytest.approx(9.81930e-3, rel=0.02)


@both
def test_hard_case_5_no_design_point(method):
    result = solve("1 + U**2", {"U": U}, method=method)
    assert (result.pf, result.beta, result.converged) == (None, None, False)
    assert "positive in every run" in result.details.reason


def test_hard_case_6_a_failed_trial_step_is_backed_off_from():
    result = form("sqrt(X) - 0.5", {"X": {"dist": "normal", "mean": 4, "std": 1}})
    assert result.beta == pytest.approx(3.75, abs=1e-4)
    assert result.converged
    assert result.failed_calls > 0


@both
def test_hard_case_7_a_negative_beta(method):
    likely = solve("U - 2", {"U": U}, method=method)
    assert (likely.beta, likely.pf) == pytest.approx((-2, 0.977250))
    assert "negative in every run" in solve("-1", {"U": U}, method=method).details.reason


@pytest.mark.parametrize("digits", [17, 6, 4])
@pytest.mark.parametrize("printed", ["margin", "load"])
def test_hard_case_8_real_units_and_rounded_output(digits, printed):
    def model(E, a):
        load = (E - 2e11) / 2e10 - 0.1 * ((a - 1e-5) / 1e-6) ** 2
        return {"y": float(f"{3 - load if printed == 'margin' else load:.{digits}g}")}

    variables = {"E": {**U, "mean": 2e11, "std": 2e10}, "a": {**U, "mean": 1e-5, "std": 1e-6}}
    result = solve("y" if printed == "margin" else "3 - y", variables, model=model, method="sorm")
    tolerance = 1e-3 if digits > 4 else 0.05
    assert result.details.design_points[0].beta == pytest.approx(3, abs=1e-3)
    (order,) = result.details.second_order
    assert order.curvatures == pytest.approx([0.2], abs=tolerance)
    assert order.breitung.pf == pytest.approx(1.06719e-3, rel=tolerance)
    assert order.exact.pf == pytest.approx(1.04360e-3, rel=tolerance)


@pytest.mark.parametrize("digits", [6, 4])
def test_a_rounded_deflection_gives_the_same_design_point(digits):
    truss = PROBLEMS["roof_truss"]
    g = truss.limit_state()

    def run(asked):
        return Runs({"margin": np.array([0.03 - float(f"{0.03 - y:.{digits}g}") for y in g(asked.inputs)])})

    result = analyse(truss.black_box(method="form"), run).result
    assert result.converged
    assert result.beta == pytest.approx(truss.solve(method="form").beta, abs=5e-3)


def test_hard_case_9_a_false_design_point():
    result = form("3 - U1 - 0.25*U2**2")
    assert places(result) == pytest.approx(np.array([[2, -2], [2, 2]]), abs=0.02)
    assert result.details.design_points[0].beta == pytest.approx(2.82843, abs=1e-4)
    assert solve("3 - U1 - 0.25*U2**2", method="sorm").pf == pytest.approx(6.67076e-3, rel=0.1)


@pytest.mark.parametrize(("bend", "converged"), [(0.3, True), (2, False)])
def test_curvature_is_warned_of_and_fails_the_check_once_it_is_gross(bend, converged):
    result = form(f"3 - U1 + {bend}*U2**2")
    assert (result.converged, codes(result)) == (converged, ["strong_curvature"])
    assert result.beta == pytest.approx(3)


@pytest.mark.parametrize("seed", range(4))
def test_one_sharp_bend_among_twenty_variables_is_seen(seed):
    result = form("4 - sum(x)/sqrt(20) + 1.25*(x[0] - x[1])**2", {"x": {**U, "size": 20}}, seed=seed)
    assert "strong_curvature" in codes(result) and not result.converged


@pytest.mark.parametrize("seed", range(3))
def test_the_far_shore_of_an_island_is_no_design_point(seed):
    result = form("10 - U1**2 - U2**2 + 5*cos(2*pi*U1) + 5*cos(2*pi*U2)", seed=seed)
    assert min(point.beta for point in result.details.design_points) > 0.6


def test_a_search_that_would_circle_between_two_branches_finds_their_corner():
    result = form("min(max(3 - U1**2 + U2**3, 2 - U1 - 8*U2), (U1 + 3)**2 + (U2 + 3)**2 - 4)")
    assert result.details.design_points[0].beta == pytest.approx(3**0.5, abs=0.01)


def test_every_mirror_image_of_a_bounded_region_is_found():
    result = form("(abs(U1) - 2)**2 + (abs(U2) - 2)**2 - 0.25")
    assert [point.beta for point in result.details.design_points] == pytest.approx(
        [8**0.5 - 0.5] * 4, abs=1e-3
    )


def test_a_region_whose_search_leads_nowhere_is_not_passed_over():
    result = form("where(U2 > 3.2, -1, 3 - U1)")
    assert "unexplained_region" in codes(result) and not result.converged


def test_a_false_design_point_is_seen_in_100_dimensions_without_a_full_hessian():
    method = {"name": "form", "max_design_points": 1}
    result = solve("3 - x[0] - 0.25*x[57]**2", {"x": {**U, "size": 100}}, method=method)
    assert result.beta == pytest.approx(2.82843, abs=1e-3)
    assert result.calls < 3000
    assert "design_points_left_out" in codes(result)


@pytest.mark.parametrize(("system", "pf"), [("max", 1.39655e-4), ("min", 2.56014e-3)])
def test_hard_case_13_systems(system, pf):
    result = form(f"{system}(3 - U1, 3 - 0.6*U1 - 0.8*U2)")
    assert result.pf == pytest.approx(pf, rel=1e-3)
    assert result.converged
    assert result.details.plane_correlation[0][1] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("limit_state", "pf"),
    [
        ("max(U1 - 1, U2 - 2)", ndtr(1) * ndtr(2)),
        ("max(U1 - 1, 3 - U2)", ndtr(1) * ndtr(-3)),
        ("min(U1 - 1, 2 - U2)", 1 - ndtr(-1) * ndtr(2)),
        ("max(6 - U1, 7 - U2)", ndtr(-6) * ndtr(-7)),
        ("max(3 - U1, U1 - 3.5)", ndtr(-3) - ndtr(-3.5)),
        ("min(3 - U1, 6 - 2*U1, 4 - U1)", ndtr(-3)),
        ("min(5 - U1, 20*(4 - U2))", 3.19579e-5),
        ("min(1, 3.5 - U1)", ndtr(-3.5)),
        ("abs(U1) - 2", 1 - 2 * ndtr(-2)),
        ("U1", 0.5),
    ],
)
def test_domains_bounded_by_planes_are_exact(limit_state, pf):
    assert form(limit_state).pf == pytest.approx(pf, rel=1e-3, abs=0)


@pytest.mark.parametrize("spec", ["", " : .2f"])
def test_hard_case_20_twelve_variables_through_a_template(tmp_path, spec):
    names = [f"X{i}" for i in range(1, 13)]
    files = {
        "case": "".join(f"{{{{ {name}{spec} }}}}\n" for name in names),
        "solve.sh": "#!/bin/sh\nawk '{ y += NR * $1 } END { printf \"%.12g\\n\", y }' case > out\n",
    }
    model = {"command": "solve.sh", "templates": ["case"], "outputs": {"y": {"file": "out", "column": 1}}}
    method = {"name": "form", "max_design_points": 1}
    coupled = couple(
        tmp_path, model, files, variables=dict.fromkeys(names, U), limit_state="78 - y", method=method
    )
    result = coupled.analyse()
    assert result.beta == pytest.approx(3.059412, abs=0.02 if spec else 1e-5)
    assert ("rounded_input" in codes(result)) == bool(spec)


@both
@pytest.mark.parametrize("limit_state", ["3 - y", "min(3 - y, 4 + U2)", "max(3 - y, 1 - U2)"])
def test_hard_case_21_calls_are_counted_and_never_exceed_the_budget(method, limit_state):
    for budget in [1, 2, 7, 12, 20, 35, 50]:
        logged = []

        def model(U1, U2, logged=logged):
            logged.append(U1)
            return {"y": U1 + 0.25 * U2**2}

        result = solve(limit_state, model=model, method=method, max_calls=budget)
        assert len(logged) == result.calls <= budget
        assert result.converged or result.warnings
        assert not (budget <= 20 and result.converged)
        json.dumps(result.model_dump(mode="json"), allow_nan=False)


@both
def test_hard_case_24_the_same_study_gives_the_same_numbers_even_at_once(method):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: solve("3 - U1*U2", method=method), range(2))
    assert first == second


@pytest.mark.parametrize(
    ("name", "betas"), [("four_branch", [3, 3, 3.5, 3.5]), ("rp111", [5] * 4), ("rp28", [5.333] * 2)]
)
@pytest.mark.parametrize("how", ["solve", "solve_black_box"])
def test_every_design_point_is_found(name, betas, how):
    for seed in range(4):
        result = getattr(PROBLEMS[name], how)(method="form", seed=seed)
        assert [point.beta for point in result.details.design_points] == pytest.approx(betas, abs=2e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_gets_a_design_point_and_a_warning_if_far_off(name):
    problem = PROBLEMS[name]
    result = problem.solve_black_box(method="form")
    assert result.details.design_points
    assert result.warnings or 0.5 < result.pf / problem.pf < 2


def test_the_roof_truss_takes_few_calls():
    assert PROBLEMS["roof_truss"].solve_black_box(method="form").details.first_point_calls <= 60


def test_a_kink_in_a_black_box_is_found_and_warned_of():
    result = PROBLEMS["rp25"].solve_black_box(method="form")
    joint = PROBLEMS["rp25"].solve(method="form")
    assert places(result) == pytest.approx(places(joint), abs=0.01)
    assert "kink" in codes(result)
    assert "kink" in codes(form("3 - U1 + abs(U2)"))


def test_importance_under_correlation_does_not_depend_on_the_order_of_variables():
    for names in ("ABC", "CBA"):
        result = form("9 - A - 2*B", dict.fromkeys(names, U), correlation=[["A", "B", 0.5], ["B", "C", 0.6]])
        factors = {each.variable: each.importance for each in result.details.design_points[0].variables}
        assert factors == pytest.approx({"A": 0.2, "B": 0.8, "C": 0}, abs=1e-6)


@pytest.mark.parametrize(
    ("limit_state", "skewed"),
    [("A*B - 3", True), ("min(A - 3, A + B - 4.2)", False), ("max(A - 3.5, 2*B - A + 1)", False)],
)
def test_derivatives_agree_with_a_rerun(limit_state, skewed):
    def run(mean=5.0, std=0.8, rho=0.4):
        first = {"dist": "lognormal" if skewed else "normal", "mean": mean, "std": std}
        second = {"dist": "gumbel" if skewed else "normal", "mean": 2, "std": 0.5}
        return form(limit_state, {"A": first, "B": second}, correlation=[["A", "B", rho]])

    found = run().sensitivity
    stated = {"mean": 5.0, "std": 0.8, "rho": 0.4}
    for derivative, (name, value) in zip(
        [*found.gradient[:2], *found.correlation_gradient], stated.items(), strict=True
    ):
        rerun = (run(**{name: value + 0.002}).pf - run(**{name: value - 0.002}).pf) / 0.004
        assert derivative.value == pytest.approx(rerun, rel=0.01)
        assert derivative.std_error is None


def test_derivatives_of_a_variable_whose_range_moves():
    result = form("X - 0.1", {"X": {"dist": "uniform", "lower": 0, "upper": 1}})
    # pf = 1/2 + (0.1 - mean)/(√12 std)
    assert [each.value for each in result.sensitivity.gradient] == pytest.approx(
        [-1, 0.4 * 12**0.5], rel=1e-3
    )

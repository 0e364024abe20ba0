import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.special import expit, ndtr

from benchmarks.catalogue import PROBLEMS
from pfail_engine.goal import Goal
from pfail_engine.methods.catalogue import start
from pfail_engine.probability.space import InputSpace
from pfail_engine.problem import Problem
from pfail_engine.reduction.instrumental import logistic_std
from pfail_engine.reduction.integration import sample_along
from pfail_engine.reduction.kernel import conditional_variance, gkdr, kdr
from pfail_engine.reduction.subspace import Subspace
from pfail_engine.reduction.validation import simplest_good, validation_errors
from pfail_engine.steps import Answer, drive
from pfail_engine.surrogate.coordinates import standard
from pfail_engine.surrogate.design import Design, initial_points
from tests.engine.studies import U, assert_right, parse, solve

LINKS = {
    1: lambda z: np.exp(0.5 * z[:, 0]),
    2: lambda z: np.sin(z[:, 0]) + 0.5 * z[:, 1] ** 2,
    3: lambda z: z[:, 0] + z[:, 1] * z[:, 2],
}


def ridge_sample(size, dim=12, points=250):
    rng = np.random.default_rng(size)
    basis, x = np.linalg.qr(rng.standard_normal((dim, size)))[0], rng.standard_normal((points, dim))
    return x, LINKS[size](x @ basis) + 0.02 * rng.standard_normal(points), basis


def normals(count):
    return {f"U{i}": U for i in range(1, count + 1)}


@pytest.mark.parametrize("size", LINKS)
def test_gkdr_and_cross_validation_find_a_known_subspace(size):
    x, y, basis = ridge_sample(size)
    assert subspace_angles(gkdr(x, y)[:, :size], basis).max() < 0.05
    assert 1 + simplest_good(validation_errors(x, y, 5)) == size


@pytest.mark.parametrize("size", LINKS)
def test_kdr_finds_a_known_subspace_from_a_poor_start(size):
    x, y, basis = ridge_sample(size)
    poor = np.linalg.qr(basis + 0.2 * np.random.default_rng(0).standard_normal(basis.shape))[0]
    assert subspace_angles(poor, basis).max() > 0.3
    assert subspace_angles(kdr(x, y, poor), basis).max() < 0.05


def test_the_slope_of_the_kdr_objective_agrees_with_differences():
    x, y, basis = ridge_sample(2, points=40)
    features, step = (y - y.mean())[:, None], 1e-5 * np.random.default_rng(0).standard_normal(basis.shape)
    above, below = (conditional_variance(x, features, basis + sign * step, 1.0)[0] for sign in (1, -1))
    slope = conditional_variance(x, features, basis, 1.0)[1]
    assert (above - below) / 2 == pytest.approx(np.sum(slope * step), rel=1e-3)


def test_the_widened_deviation_gives_the_logistic_function():
    mean, std = np.linspace(-40, 200, 121), np.full(121, 2.0)
    assert ndtr(-mean / logistic_std(mean, std)) == pytest.approx(expit(-mean / std), rel=1e-6, abs=0)


def test_lemma_1_integrates_along_the_subspace_and_leaves_the_rest_standard_normal():
    rng, basis = np.random.default_rng(0), np.array([[0.6], [0.8], [0.0]])
    subspace = Subspace("standard", standard, basis, np.zeros(1), 0)

    def blurred_plane(u):
        return 5 - u @ basis[:, 0], np.full(len(u), 0.5)

    found = sample_along(subspace, blurred_plane, np.array([[4.0]]), 0.01, rng)
    assert found.probability == pytest.approx(ndtr(-5 / np.hypot(1, 0.5)), rel=4 * found.cov)
    across = found.points.u @ [0.8, -0.6, 0.0]
    assert abs(across.mean()) < 4 / np.sqrt(len(across))
    assert abs(across.var() - 1) < 4 * np.sqrt(2 / len(across))


def test_a_sum_of_lognormals_is_one_direction_in_physical_coordinates():
    problem = PROBLEMS["lognormal_sum_50"]
    result = problem.solve_black_box(method="meta_isdr", target_cov=0.02)
    assert_right(result, problem.pf)
    details, subspace = result.details, result.details.subspace
    assert result.calls == subspace.sample_size + details.design_size + details.correction_size <= 1026
    assert result.pf == pytest.approx(details.augmented_probability * details.correction_factor)
    assert (subspace.dimension, subspace.coordinates) == (1, "physical")
    assert [row.weight for row in subspace.variables] == pytest.approx([1 / 50] * 50, rel=0.05)


def test_two_directions_by_kdr():
    result = solve("3 - U1 - 0.25*U2**2", normals(12), method={"name": "meta_isdr", "reduction": "kdr"})
    assert_right(result, 6.67076e-3)
    weights = [row.weight for row in result.details.subspace.variables]
    assert weights == pytest.approx([0.5, 0.5] + [0] * 10, abs=0.01)


def test_the_correction_makes_up_for_a_subspace_that_is_too_small():
    method = {"name": "meta_isdr", "dimension": 1}
    result = solve("3 - U1 - 0.25*U2**2", normals(4), method=method, target_cov=0.1)
    assert_right(result, 6.67076e-3)
    assert (result.details.subspace.dimension, result.details.classifier) == (1, "logistic")


def test_a_failure_outside_the_subspace_is_not_passed_over():
    def late_mode(U1, U2, U3):
        return {"y": -0.01 if U2 > 4 and U1 < 2 else 4.5 - U1}

    method = {"name": "meta_isdr", "dimension": 1, "classifier": "normal"}
    result = solve("y", normals(3), model=late_mode, method=method, max_calls=70, target_cov=0.3)
    assert not result.converged
    assert result.ci95[1] > ndtr(-4)


@pytest.mark.parametrize("method", ["meta_is", "meta_isdr"])
def test_earlier_runs_take_the_place_of_the_first_ones(method):
    study = parse("3 - U1", normals(15), method=method)
    rng = np.random.default_rng(1)
    u = np.vstack([initial_points(34, 15, rng), rng.standard_normal((46, 15))])

    def calls_from(earlier):
        goal = Goal(0.05, 1000)

        def answer(ask):
            goal.spend(len(ask.u))
            return Answer.of(3 - ask.u[:, 0])

        problem = Problem(InputSpace(study), None, earlier)
        found = drive(start(study.method, problem, goal, np.random.default_rng(0)), answer)
        assert found.pf == pytest.approx(ndtr(-3), rel=4 * found.cov)
        assert found.details.earlier_runs == len(earlier or [])
        return goal.calls

    assert calls_from(Design(u, Answer.of(3 - u[:, 0]))) <= calls_from(None) - 25

"""Sample paths, the SUR criterion, and what `kriging_particles` makes of the surrogate's doubt."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from pfail_engine.goal import Goal
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.model import JITTER, Kriging
from pfail_engine.kriging.paths import KrigingPath
from pfail_engine.kriging.trends import linear
from pfail_engine.methods.catalogue import start
from pfail_engine.probability.space import InputSpace
from pfail_engine.problem import Problem
from pfail_engine.sensitivity.weighted_mean import weighted_mean
from pfail_engine.steps import Answer, drive_on
from pfail_engine.surrogate.coordinates import standard
from pfail_engine.surrogate.design import Design, initial_points
from pfail_engine.surrogate.forms import Fitted, Form
from pfail_engine.surrogate.model import Part, Surrogate
from pfail_engine.surrogate.pool import Pool
from pfail_engine.surrogate.repetitions import repeat
from pfail_engine.surrogate.sur import expected_variance, sur_batch
from pfail_engine.surrogate.warping import Warp
from tests.engine.studies import assert_right, parse, solve


def wavy_model(length=2.0, nugget=JITTER, ridges=None):
    x = 2 * np.random.default_rng(0).standard_normal((15, 2))
    y = 1.5 - x[:, 0] + np.sin(x[:, 1])
    return Kriging(x, y, KERNELS["matern52"], linear, np.array([length, 1.5 * length]), nugget, ridges)


def wavy_surrogate():
    return Surrogate((Part(Fitted(Form(), standard, Warp(1.0), wavy_model()), True, "limit state"),))


def assert_mean_is(draws, truth):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - truth) < 4 * error).all()


@pytest.mark.parametrize(
    "shape", [{}, {"length": 40.0}, {"nugget": 0.1}, {"ridges": np.array([[0.5], [-0.5]])}], ids=str
)
def test_paths_have_the_mean_and_covariance_of_the_posterior(shape):
    model, rng = wavy_model(**shape), np.random.default_rng(1)
    x = np.array([[0.5, 0.5], [0.7, 0.4], [-2.0, 1.0], [6.0, -5.0]])
    off = np.array([KrigingPath(model, rng)(x) for _ in range(1000)]) - model.predict(x)[0]
    assert_mean_is(off, 0.0)
    assert_mean_is(off[:, :, None] * off[:, None, :], model.covariance(x))
    # Right on average is not enough: too few high frequencies would leave most paths too close to the mean.
    assert_mean_is(np.abs(off) > model.predict(x)[1], 2 * ndtr(-1))


def test_a_path_is_a_function_that_passes_through_the_runs():
    model = wavy_model()
    path = KrigingPath(model, np.random.default_rng(1), spread=2.0)
    assert path(model.x) == pytest.approx(model.y, abs=1e-3)
    assert path(model.x[:3] + 1) == pytest.approx(path(model.x + 1)[:3], abs=1e-4)


@pytest.mark.parametrize(("z", "explained"), [(0.0, 0.5), (1.3, 0.9), (-2.0, 0.2)])
def test_the_sur_criterion_is_the_mean_over_the_outcomes_of_the_runs(z, explained):
    moved = z + np.sqrt(explained) * np.random.default_rng(1).standard_normal(100_000)
    chance = ndtr(-moved / np.sqrt(1 - explained))
    assert_mean_is(chance * (1 - chance), expected_variance(np.array(z), np.array(explained)))


def test_a_sur_batch_leaves_less_variance_than_batches_drawn_from_the_doubt():
    surrogate, rng = wavy_surrogate(), np.random.default_rng(1)
    u = rng.standard_normal((1000, 2))
    pool = Pool.of(surrogate, u, np.full(1000, 1e-3), np.arange(1000), 1000)
    z = pool.mean / pool.std

    def left_after(batch):
        joint = surrogate.correlation(np.vstack([batch, u]), np.zeros(1004, dtype=int))
        explained = (joint[:4, 4:] * np.linalg.solve(joint[:4, :4], joint[:4, 4:])).sum(axis=0)
        return expected_variance(z, explained).mean()

    doubt = ndtr(z) * ndtr(-z)
    drawn = [left_after(u[rng.choice(1000, 4, replace=False, p=doubt / doubt.sum())]) for _ in range(12)]
    assert left_after(sur_batch(surrogate, pool, 4, rng)) < np.quantile(drawn, 0.25)


def test_pf_and_means_over_failures_scatter_as_under_exact_draws_of_the_posterior():
    surrogate, rng, count = replace(wavy_surrogate(), inflation=3.0), np.random.default_rng(1), 100
    u = rng.standard_normal((1200, 2))
    failing = surrogate.sample_paths(u, 400, rng) <= 0
    found = repeat(surrogate, count, 300, 2, rng)

    assert len(np.unique(found.sample.points.group)) == count
    assert found.sample.points.weight.sum() == pytest.approx(found.pf)
    # Four standard errors of a deviation from `count` paths.
    as_sharp = {"rel": 4 / np.sqrt(2 * count)}
    assert found.path_cov * found.pf == pytest.approx(failing.mean(axis=1).std(), **as_sharp)
    by_path = failing @ u[:, 1] / failing.sum(axis=1)
    assert weighted_mean(found.sample, lambda u: u[:, 1:]).std_error == pytest.approx(
        by_path.std(), **as_sharp
    )


def test_every_interval_is_wider_on_a_surrogate_with_few_runs():
    def widths(calls):
        method = {"name": "kriging_particles", "particles": 400}
        settings = {"max_calls": calls, "sensitivity": ["sobol", "robustness"]}
        result = solve("2 - U1 + sin(2*U2)", method=method, **settings)
        intervals = [result.ci95, *(row.first_ci95 for row in result.sensitivity.sobol)]
        intervals += [row.total_ci95 for row in result.sensitivity.robustness.indices]
        return np.diff(intervals).ravel(), [warning.code for warning in result.warnings]

    (vague, warnings), (sharp, _) = widths(14), widths(70)
    assert (vague > 1.5 * sharp).all(), (vague, sharp)
    assert "surrogate_unconfirmed" in warnings


def test_a_surrogate_that_no_new_run_has_tested_does_not_converge():
    result = solve("2 - U1", method="kriging_particles", max_calls=12, target_cov=0.2)
    assert result.cov < 0.2
    assert not result.converged


def test_a_mode_that_the_other_masks_near_the_origin_is_found():
    result = solve("0 + min(2.5 - U1, 8*(2.5 - U2))", method="kriging_particles", target_cov=0.1)
    assert_right(result, 1 - ndtr(2.5) ** 2)


def test_earlier_runs_replace_the_initial_design_but_not_the_confirming_runs():
    study, rng, asked = parse("2 - U1", method="kriging_particles"), np.random.default_rng(0), []
    u = initial_points(20, 2, rng)
    problem = Problem(InputSpace(study), None, Design(u, Answer.of(2 - u[:, 0])))

    def g(points):
        asked.extend(points)
        return 2 - points[:, 0]

    found = drive_on(g, start(study.method, problem, Goal(0.1, 100), rng))
    assert_right(found, ndtr(-2))
    assert found.details.earlier_runs == 20
    assert 8 <= len(asked) < 20

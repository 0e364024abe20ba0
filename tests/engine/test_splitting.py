import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from pfail_engine.goal import Goal
from pfail_engine.splitting.renewal import Moves
from pfail_engine.splitting.sweep import sweep
from pfail_engine.steps import drive_on
from tests.engine.studies import U, assert_unbiased_and_honest, solve


def test_scatter_is_near_the_poisson_value():
    method = {"name": "moving_particles", "particles": 500}
    results = [solve("3 - U1", method=method, seed=seed, sensitivity=[]) for seed in range(60)]
    assert_unbiased_and_honest(results, ndtr(-3))
    poisson = np.sqrt(-np.log(ndtr(-3)) / 500)
    assert poisson < np.median([result.cov for result in results]) < 1.3 * poisson


@pytest.mark.parametrize(
    ("limit_state", "truth"),
    [("min(1, 3.5 - U)", 2.32629e-4), ("3.5 - floor(U)", 3.16712e-5)],
    ids=["hard_case_10_plateau", "hard_case_11_steps"],
)
@pytest.mark.parametrize("method", ["moving_particles", "subset"])
def test_ties_leave_it_unbiased(method, limit_state, truth):
    settings = {"method": method, "target_cov": 0.15, "sensitivity": []}
    assert_unbiased_and_honest(
        [solve(limit_state, {"U": U}, seed=seed, **settings) for seed in range(30)], truth
    )


def test_subsets_error_bar_holds_the_correlation_between_levels():
    method = {"name": "subset", "samples": 2000}
    results = [solve("5 - U1", method=method, seed=seed, sensitivity=[]) for seed in range(80)]
    assert_unbiased_and_honest(results, ndtr(-5))
    levels = results[0].details.levels
    assert [level.threshold for level in levels] == sorted(
        (level.threshold for level in levels), reverse=True
    )
    assert levels[-1].probability == pytest.approx(results[0].pf)


def test_too_short_a_burn_in_shows_in_the_error_bar():
    method = {"name": "moving_particles", "particles": 1000, "burn_in": 1}
    results = [solve("3 - U1", method=method, seed=seed, sensitivity=[]) for seed in range(60)]
    assert_unbiased_and_honest(results, ndtr(-3))
    assert np.median([result.cov for result in results]) > 1.3 * np.sqrt(-np.log(ndtr(-3)) / 1000)


def test_it_sheds_particles_to_arrive_within_the_budget():
    method = {"name": "moving_particles", "particles": 2000}
    results = [solve("4 - U1", method=method, max_calls=10_000, seed=seed) for seed in range(30)]
    assert_unbiased_and_honest(results, ndtr(-4))
    assert all(result.details.particles < 500 and not result.converged for result in results)


@pytest.mark.parametrize("method", ["moving_particles", "subset"])
def test_the_interval_holds_on_a_budget_that_leaves_few_families(method):
    settings = {"method": method, "max_calls": 500, "sensitivity": []}
    intervals = np.array([solve("4 - U1 - 0.1*U2**2", seed=seed, **settings).ci95 for seed in range(120)])
    truth = integrate.quad(lambda y: stats.norm.pdf(y) * ndtr(0.1 * y**2 - 4), -9, 9)[0]
    misses = np.sum((intervals[:, 0] > truth) | (intervals[:, 1] < truth))
    assert misses <= stats.binom.isf(0.003, len(intervals), 0.05)


def test_no_particle_seeds_twice_while_others_have_not():
    rng = np.random.default_rng(0)
    found = drive_on(lambda u: -0.2 - u[:, 0], sweep(1000, 1, Moves(1, rng), Goal.unlimited(), rng))
    assert len(found.levels) == 3  # two rounds of 200 moves, then the failure domain
    assert np.bincount(found.particles.family).max() == 2

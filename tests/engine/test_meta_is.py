import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.catalogue import PROBLEMS
from pfail_engine.steps import Answer
from pfail_engine.surrogate.augmented import augmented_probability
from pfail_engine.surrogate.correction import Correction
from pfail_engine.surrogate.design import Design
from tests.engine.studies import assert_right, solve


def blurred_plane(beta, std):
    return lambda u: (beta - u[:, 0], np.full(len(u), std))


@pytest.mark.parametrize(
    ("beta", "dim", "by"), [(1.5, 3, "sampling"), (5, 3, "sampling"), (5, 13, "splitting")]
)
def test_the_augmented_probability_of_a_blurred_plane(beta, dim, by):
    augmented = augmented_probability(blurred_plane(beta, 0.5), dim, 0.02, np.random.default_rng(0))
    assert augmented.by == by
    assert augmented.cov <= 0.02
    assert augmented.probability == pytest.approx(ndtr(-beta / np.hypot(1, 0.5)), rel=4 * augmented.cov)


def test_the_augmented_probability_of_a_region_that_splitting_is_led_away_from():
    def predict(u):
        return np.minimum(1 - 0.05 * np.tanh(u[:, 1]), 20 * (3.8 - u[:, 0])), np.full(len(u), 1e-3)

    augmented = augmented_probability(predict, 2, 0.02, np.random.default_rng(0))
    assert augmented.cov <= 0.02
    assert augmented.probability == pytest.approx(ndtr(-3.8), rel=4 * augmented.cov)


def test_the_correction_mends_a_surrogate_that_is_wrong():
    predict, rng = blurred_plane(3.2, 0.4), np.random.default_rng(0)
    correction = Correction(predict, augmented_probability(predict, 2, 0.02, rng))
    u = correction.draw(4000, rng)
    correction.add(Design(u, Answer.of(2.8 - u[:, 0])))
    assert correction.cov(4000) < 0.04
    assert correction.pf == pytest.approx(ndtr(-2.8), rel=4 * correction.cov(4000))
    assert sum(part.weight.sum() for part in correction.sample(None).parts) == pytest.approx(correction.pf)


def test_a_sample_that_agrees_everywhere_still_has_an_error():
    details = solve("3 - U1", method="meta_is").details
    assert details.correction_factor == pytest.approx(1)
    assert details.correction_cov >= 1 / details.correction_size


@pytest.mark.parametrize("name", ["roof_truss", "four_branch", "correlated_beam"])
def test_known_problems_take_few_calls(name):
    result = PROBLEMS[name].solve(method="meta_is")
    assert_right(result, PROBLEMS[name].pf)
    assert result.calls == result.details.design_size + result.details.correction_size < 300


@pytest.mark.parametrize("trend", ["constant", "quadratic"])
def test_other_trends_and_kernels(trend):
    method = {"name": "meta_is", "trend": trend, "kernel": "squared_exponential", "batch_size": 4}
    assert_right(solve("3 - U1 - 0.25*U2**2", method=method), 6.67076e-3)

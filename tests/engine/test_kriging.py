import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from pfail_engine.kriging.fitting import Start, fit
from pfail_engine.kriging.kernels import KERNELS, squared_distances
from pfail_engine.kriging.model import Kriging
from pfail_engine.kriging.trends import TRENDS

LENGTHS = np.array([1.0, 2.0, 0.7])
NUGGET = 1e-4
ORACLE_KERNELS = {"squared_exponential": RBF, "matern52": lambda lengths: Matern(lengths, nu=2.5)}

every_kernel = pytest.mark.parametrize("kernel", KERNELS)
every_trend = pytest.mark.parametrize("trend", TRENDS)


def wavy(x):
    return np.sin(x[:, 0]) + 0.3 * x[:, 1] ** 2 - x[:, 2] * x[:, 0]


def points(count, seed=0):
    return np.random.default_rng(seed).standard_normal((count, 3))


def kriging(kernel, trend, x=None, lengths=LENGTHS, nugget=NUGGET, ridges=None):
    x = points(30) if x is None else x
    return Kriging(x, wavy(x), KERNELS[kernel], TRENDS[trend], lengths, nugget, ridges)


@every_kernel
def test_a_constant_trend_is_scikit_learns_process_with_a_vague_constant(kernel):
    model, vague = kriging(kernel, "constant"), 1e6
    oracle = GaussianProcessRegressor(
        model.variance * ORACLE_KERNELS[kernel](LENGTHS) + ConstantKernel(vague),
        alpha=model.variance * NUGGET,
        optimizer=None,
    ).fit(model.x, model.y)
    new = points(40, seed=1)
    mean, covariance = oracle.predict(new, return_cov=True)
    covariance += model.variance * NUGGET * np.eye(len(new))

    np.testing.assert_allclose(model.predict(new), [mean, np.sqrt(np.diag(covariance))], atol=1e-4)
    np.testing.assert_allclose(model.covariance(new), covariance, atol=1e-4)
    restricted = oracle.log_marginal_likelihood_value_ + 0.5 * np.log(2 * np.pi * vague)
    assert model.log_likelihood == pytest.approx(restricted, abs=1e-3)


@every_kernel
@every_trend
def test_prediction_solves_the_bordered_system(kernel, trend):
    model, new = kriging(kernel, trend), points(2500, seed=1)  # more than one block
    correlate, terms = ORACLE_KERNELS[kernel](LENGTHS), TRENDS[trend](model.x)
    zeros = np.zeros((terms.shape[1],) * 2)
    bordered = np.block([[zeros, terms.T], [terms, correlate(model.x) + NUGGET * np.eye(30)]])
    right = np.hstack([TRENDS[trend](new), correlate(new, model.x)]).T
    solved = np.linalg.solve(bordered, right)

    mean, std = model.predict(new)

    np.testing.assert_allclose(mean, model.y @ solved[-30:], atol=1e-8)
    np.testing.assert_allclose(std**2 / model.variance, 1 + NUGGET - (right * solved).sum(axis=0), atol=1e-8)


@every_kernel
@every_trend
def test_leave_one_out_equals_refitting_without_each_point(kernel, trend):
    model = kriging(kernel, trend)
    mean, std = model.leave_one_out()
    for row in range(0, 30, 7):
        without = kriging(kernel, trend, x=np.delete(model.x, row, axis=0))
        refit_mean, refit_std = without.predict(model.x[[row]])
        assert mean[row] == pytest.approx(refit_mean[0], abs=1e-8)
        assert std[row] ** 2 / model.variance == pytest.approx(refit_std[0] ** 2 / without.variance)


@every_kernel
@every_trend
def test_likelihood_gradient_matches_finite_differences(kernel, trend):
    def at(p):
        return kriging(kernel, trend, lengths=np.exp(p[:3]), nugget=np.exp(p[3]), ridges=p[4:].reshape(3, 2))

    parameters = np.append(np.log([*LENGTHS, NUGGET]), [0.3, -0.2, 0.1, 0.4, 0.0, 0.2])
    expected = approx_fprime(parameters, lambda p: at(p).log_likelihood, 1e-6)
    by_length, by_nugget, by_ridge = at(parameters).likelihood_gradient()
    np.testing.assert_allclose([*by_length, by_nugget, *by_ridge.ravel()], expected, atol=1e-3)


def test_fitting_recovers_the_lengths_and_noise_of_a_drawn_process():
    errors = []
    for seed in range(8):
        x, rng = points(150, seed), np.random.default_rng(100 + seed)
        correlation = KERNELS["matern52"].value(squared_distances(x / LENGTHS, x / LENGTHS))
        y = np.linalg.cholesky(correlation + 0.01 * np.eye(150)) @ rng.standard_normal(150)
        model = fit(x, y, KERNELS["matern52"], TRENDS["constant"], Start.default(3, nugget=1e-3))
        errors.append(np.log(np.append(model.lengths / LENGTHS, model.nugget / 0.01)))
    standard_errors = np.std(errors, axis=0, ddof=1) / np.sqrt(len(errors))
    assert (np.abs(np.mean(errors, axis=0)) < 4 * standard_errors).all()
    assert (standard_errors < 0.4).all()


@every_kernel
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_hard_case_17_duplicate_points_and_extreme_scales_do_not_break_kriging(kernel, scale):
    x = points(60)
    x[1], x[3] = x[0], x[2] + 1e-10
    model = fit(x, scale * wavy(x), KERNELS[kernel], TRENDS["linear"], Start.default(3))
    new = 0.5 * points(50, seed=1)
    mean, std = model.predict(new)
    np.testing.assert_allclose(mean / scale, wavy(new), atol=0.05)
    assert (std > 0).all()

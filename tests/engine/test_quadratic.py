"""The probability of a quadratic form, against laws known in closed form."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from pfail_engine.design_points.quadratic import quadratic_probability, saddle_point_probability


def close(truth, rel=1e-8):
    return pytest.approx(truth, rel=rel, abs=0)


@pytest.mark.parametrize("m", [1, 2, 5, 100])
@pytest.mark.parametrize("p", [0.6, 1e-2, 1e-9, 1e-30])
def test_both_tails_of_chi_square(m, p):
    zeros, ones = np.zeros(m), np.ones(m)
    assert quadratic_probability(stats.chi2.isf(p, m), zeros, -ones) == close(p)
    assert quadratic_probability(-stats.chi2.ppf(p, m), zeros, ones) == close(p)
    assert saddle_point_probability(stats.chi2.isf(p, m), zeros, -ones) == close(p, 0.25)


@pytest.mark.parametrize("level", [0.01, 3, 14, 200])
def test_non_central_chi_square(level):
    shift, ones = np.array([1.0, -2, 3]), np.ones(3)
    assert quadratic_probability(14 - level, 2 * shift, ones) == close(stats.ncx2.cdf(level, 3, 14))
    assert quadratic_probability(level - 14, -2 * shift, -ones) == close(stats.ncx2.sf(level, 3, 14))


@pytest.mark.parametrize("beta", [-2, 0, 3, 12])
@pytest.mark.parametrize("bend", [0, 1e-12, -1e-12, 0.1, -0.25, 30])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_paraboloids_at_any_scale(beta, bend, scale):
    v = np.linspace(-12, 12, 20_001)
    truth = integrate.trapezoid(stats.norm.pdf(v) * special.ndtr(-beta - bend * v**2), v)
    found = quadratic_probability(scale * beta, scale * np.array([-1, 0]), scale * np.array([0, bend]))
    assert found == close(truth)


def test_hard_case_4_a_product_of_normals():
    assert quadratic_probability(3, np.zeros(2), np.array([0.5, -0.5])) == close(9.81930e-3, 1e-5)


@pytest.mark.parametrize("probability", [quadratic_probability, saddle_point_probability])
def test_forms_that_never_change_sign(probability):
    assert probability(1, np.zeros(1), np.ones(1)) == 0
    assert probability(0, np.zeros(1), np.ones(1)) == 0
    assert probability(-2, np.array([2.0]), -np.ones(1)) == 1
    assert probability(-1, np.zeros(0), np.zeros(0)) == 1

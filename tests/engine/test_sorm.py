"""SORM's formulas, and the multinormal integral that combines design points."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from benchmarks.catalogue import PROBLEMS
from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.multinormal import probability
from pfail_engine.design_points.second_order import second_order
from tests.engine.studies import solve

# Fujita and Rackwitz, tables 1 and 2: beta by FORM and by SORM for n = 2, 5, 10 and 20.
# The paper prints 4.764 where 4.770 stands.
TABLES = {
    ("upper", 1e-2): ([2.541, 2.889, 3.239, 3.709], [2.242, 2.101, 1.899, 1.485]),
    ("upper", 1e-4): ([3.918, 4.255, 4.601, 5.069], [3.654, 3.546, 3.400, 3.126]),
    ("upper", 1e-6): ([4.942, 5.270, 5.612, 6.078], [4.698, 4.605, 4.480, 4.254]),
    ("lower", 1e-2): ([2.070, 1.684, 1.319, 0.841], [2.330, 2.299, 2.223, 2.047]),
    ("lower", 1e-4): ([3.469, 3.068, 2.692, 2.209], [3.731, 3.723, 3.680, 3.567]),
    ("lower", 1e-6): ([4.514, 4.103, 3.718, 3.228], [4.768, 4.770, 4.744, 4.662]),
}


@pytest.mark.parametrize(("tail", "pf"), TABLES)
def test_the_published_tables_for_sums_of_exponentials(tail, pf):
    for n, first, second in zip([2, 5, 10, 20], *TABLES[tail, pf], strict=True):
        total = stats.gamma(n)
        limit_state = f"{total.isf(pf)} - sum(x)" if tail == "upper" else f"sum(x) - {total.ppf(pf)}"
        variables = {"x": {"dist": "exponential", "mean": 1, "size": n}}
        assert solve(limit_state, variables, method="form").beta == pytest.approx(first, abs=0.005)
        assert solve(limit_state, variables, method="sorm").beta == pytest.approx(second, abs=0.005)


@pytest.mark.parametrize("side", [1, -1])
def test_the_formulas_approach_the_exact_value_on_either_side(side):
    order = second_order(side * 4.0, side * np.array([-0.05, 0.1, 0.3]))
    assert order.tvedt.beta == pytest.approx(order.exact.beta, abs=1e-3)
    assert order.hohenbichler.beta == pytest.approx(order.exact.beta, abs=3e-3)
    assert order.breitung.beta == pytest.approx(order.exact.beta, abs=1e-2)


def test_each_formula_is_withheld_only_where_it_is_undefined():
    result = solve("3 - U1 - 0.16*U2**2", method="sorm")
    (order,) = result.details.second_order
    assert order.breitung.pf
    assert (order.hohenbichler.pf, order.tvedt.pf) == (None, None)
    assert "curvature of 0.32" in order.tvedt.reason
    truth, _ = integrate.quad(lambda y: stats.norm.pdf(y) * ndtr(0.16 * y**2 - 3), -9, 9)
    assert result.pf == pytest.approx(truth, rel=1e-3)
    assert "formula_undefined" in [warning.code for warning in result.warnings]


def test_a_surface_that_is_no_paraboloid_is_warned_of():
    assert "not_a_paraboloid" in [warning.code for warning in PROBLEMS["rp31"].solve(method="sorm").warnings]
    assert not PROBLEMS["roof_truss"].solve(method="sorm").warnings


def test_curvatures_that_the_search_has_measured_are_not_paid_for_again():
    first, second = (PROBLEMS["roof_truss"].solve(method=method) for method in ("form", "sorm"))
    assert second.calls - first.calls == 2 * 5  # Only the check of the paraboloid's fit.


@pytest.mark.parametrize(("count", "beta", "rho"), [(2, 3, 0.6), (5, 5, 0.5), (10, 3, 0.2), (6, 8, 0.9)])
def test_equally_correlated_modes_against_a_single_integral(count, beta, rho):
    alphas = np.column_stack([np.full(count, rho**0.5), (1 - rho) ** 0.5 * np.eye(count)])
    planes = Planes(alphas, np.full(count, float(beta)))
    shared = np.linspace(-15, 15, 6001)
    each = ndtr((rho**0.5 * shared - beta) / (1 - rho) ** 0.5)
    with np.errstate(divide="ignore"):
        given = {True: each**count, False: -np.expm1(count * np.log1p(-each))}
    for parallel, conditional in given.items():
        truth = integrate.trapezoid(stats.norm.pdf(shared) * conditional, shared)
        assert probability(planes, parallel=parallel) == pytest.approx(truth, rel=5e-3, abs=0)

"""Where the solver gives no value and that counts as failure, the region's whole probability is in pf."""

import pytest
from scipy.special import ndtr

from tests.engine.studies import assert_right, solve

CRASHES_ASIDE = "2.83 - U1 + 0*sqrt(2.8 + U2)"
TRUTH = 1 - ndtr(2.83) * ndtr(2.8)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("method", ["auto", "meta_is"])
def test_a_surrogate_finds_the_near_edge(method, seed):
    assert_right(solve(CRASHES_ASIDE, method=method, on_error="failure", seed=seed, target_cov=0.1), TRUTH)


@pytest.mark.parametrize("method", ["form", "line_sampling"])
def test_a_design_point_method_says_that_it_does_not(method):
    result = solve(CRASHES_ASIDE, method=method, on_error="failure", max_calls=1000)
    assert "failed_region" in [each.code for each in result.warnings] and not result.converged
    assert solve("3 - U1 + 0*sqrt(3.2 - U1)", method=method, on_error="failure").converged

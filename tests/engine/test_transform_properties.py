import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pfail_engine.probability.space import InputSpace
from pfail_schemas.study import Study

seeded = settings(max_examples=40, derandomize=True, database=None, deadline=None)
FAMILIES = "normal lognormal gumbel gumbel_min weibull frechet gamma exponential rayleigh uniform triangular"
VARIABLES = st.fixed_dictionaries(
    {
        "dist": st.sampled_from(FAMILIES.split()),
        "mean": st.floats(-9, 11).map(lambda exponent: 10**exponent),
        "cov": st.floats(0.01, 0.5),
    }
)
TIES = st.one_of(
    st.floats(-0.5, 0.6).map(lambda rho: {"correlation": [["a", "b", rho]]}),
    st.builds(
        lambda family, tau: {"copulas": [{"family": family, "variables": ["a", "b"], "tau": tau}]},
        st.sampled_from(["clayton", "gumbel", "frank"]),
        st.floats(0.05, 0.6),
    ),
)


@seeded
@given(VARIABLES)
def test_a_variable_rises_with_u_and_has_its_stated_moments(variable):
    u = np.linspace(-12, 12, 2401)
    x = InputSpace(Study(variables={"a": variable}, limit_state=1)).to_physical(u[:, None])[:, 0]
    assert np.isfinite(x).all() and (np.diff(x) >= 0).all()
    weights, relative = stats.norm.pdf(u) * 0.01, x / variable["mean"]
    moments = [weights @ relative, np.sqrt(weights @ (relative - 1) ** 2)]
    np.testing.assert_allclose(moments, [1, variable["cov"]], rtol=1e-5)


@seeded
@given(VARIABLES, VARIABLES, TIES, st.tuples(st.floats(-4, 4), st.floats(-4, 4)))
def test_a_point_comes_back_and_the_density_is_that_of_the_map(a, b, tie, point):
    space = InputSpace(Study(variables={"a": a, "b": b}, limit_state=1, **tie))
    u, step = np.array([point]), 1e-3 * np.eye(2)
    x = space.to_physical(u)
    np.testing.assert_allclose(space.to_standard(x), u, atol=1e-5)
    jacobian = (space.to_physical(u + step) - space.to_physical(u - step)) / 2e-3
    expected = stats.norm.logpdf(u).sum() - np.linalg.slogdet(jacobian)[1]
    np.testing.assert_allclose(space.log_density(x), expected, atol=1e-3)

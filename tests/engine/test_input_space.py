import math

import numpy as np
import pytest
from scipy import stats

from pfail_engine.probability.space import InputSpace
from pfail_schemas.errors import StudyError
from pfail_schemas.study import Study

pytestmark = pytest.mark.filterwarnings("error:::pfail_engine")

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
LOGNORMAL = {"dist": "lognormal", "mean": 1, "std": 1}
FAMILIES = [
    ({"dist": "normal", "mean": -4, "cov": 0.5}, stats.norm(-4, 2)),
    ({"dist": "lognormal", "log_mean": 1, "log_std": 0.4}, stats.lognorm(0.4, scale=math.e)),
    ({"dist": "gumbel", "location": 2, "scale": 3}, stats.gumbel_r(2, 3)),
    ({"dist": "gumbel_min", "location": 2, "scale": 3}, stats.gumbel_l(2, 3)),
    ({"dist": "weibull", "shape": 1.7, "scale": 3}, stats.weibull_min(1.7, scale=3)),
    ({"dist": "weibull", "shape": 200, "scale": 3, "location": 1}, stats.weibull_min(200, 1, 3)),
    ({"dist": "frechet", "shape": 4.5, "scale": 3}, stats.invweibull(4.5, scale=3)),
    ({"dist": "gamma", "shape": 2.5, "rate": 4}, stats.gamma(2.5, scale=0.25)),
    ({"dist": "exponential", "mean": 3}, stats.expon(scale=3)),
    ({"dist": "rayleigh", "scale": 3}, stats.rayleigh(scale=3)),
    ({"dist": "beta", "shape": [2, 5], "lower": 0, "upper": 4}, stats.beta(2, 5, 0, 4)),
    ({"dist": "uniform", "lower": 0, "upper": 2}, stats.uniform(0, 2)),
    ({"dist": "triangular", "lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
    ({"dist": "triangular", "lower": 0, "mode": 0, "upper": 4}, stats.triang(0, 0, 4)),
]
every_family = pytest.mark.parametrize(("variable", "truth"), FAMILIES, ids=[v["dist"] for v, _ in FAMILIES])


def space_of(correlation=(), **variables):
    return InputSpace(Study(variables=variables, correlation=correlation, limit_state=1))


def column(*values):
    return np.array(values, dtype=float).reshape(-1, 1)


@every_family
def test_quantiles_density_and_moments_agree_with_scipy(variable, truth):
    space, u = space_of(x=variable), column(*np.linspace(-5, 5, 21))
    x = space.to_physical(u)
    np.testing.assert_allclose(x, truth.ppf(stats.norm.cdf(u)), rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(space.variables["x"].marginal.log_density(x), truth.logpdf(x), atol=1e-9)
    [summary] = space.describe()
    assert (summary.mean, summary.std, summary.high_quantile) == pytest.approx(
        (truth.mean(), truth.std(), truth.ppf(0.999))
    )


@every_family
def test_tails_are_exact_to_beta_12_and_finite_beyond(variable, truth):
    space = space_of(x=variable)
    # Floats cannot tell points this far out from an upper bound that is not zero.
    u = column(-12, -9, *([9, 12] if truth.support()[1] == math.inf else []))
    x = space.to_physical(u)
    np.testing.assert_allclose(np.where(u < 0, truth.cdf(x), truth.sf(x)), stats.norm.sf(abs(u)), rtol=1e-9)
    np.testing.assert_allclose(space.to_standard(x), u, rtol=1e-10)
    far = space.to_physical(column(-1e3, -40, -30, -20, 0, 20, 30, 40, 1e3))
    assert np.isfinite(far).all() and np.isfinite(space.to_standard(far)).all()
    assert (np.diff(far[:, 0]) >= 0).all()


@every_family
def test_mean_and_std_describe_the_variable_itself(variable, truth):
    u, weights = np.polynomial.hermite_e.hermegauss(150)
    x = space_of(x={"dist": variable["dist"], "mean": 0.4, "std": 0.1}).to_physical(column(*u))[:, 0]
    assert np.average(x, weights=weights) == pytest.approx(0.4, rel=1e-4)
    assert np.average((x - 0.4) ** 2, weights=weights) == pytest.approx(0.01, rel=1e-3)


@every_family
@pytest.mark.parametrize("cut", [(0.2, 0.9), (0, 0.3), (0.6, 1)])
def test_truncation_rescales_the_distribution(variable, truth, cut):
    space = space_of(x=variable | {"truncate": [None if p in (0, 1) else truth.ppf(p) for p in cut]})
    u = column(-3, -1, 0, 0.5, 3)
    x = space.to_physical(u)
    np.testing.assert_allclose(x, truth.ppf(cut[0] + (cut[1] - cut[0]) * stats.norm.cdf(u)), rtol=1e-9)
    np.testing.assert_allclose(space.to_standard(x), u, atol=1e-8)


def test_hard_case_1_far_tail_of_a_gumbel():
    far = space_of(x={"dist": "gumbel", "mean": 0.16, "std": 0.064})
    assert far.to_standard(column(2.3)).item() == pytest.approx(8.98179, abs=1e-5)


def test_hard_case_14_gumbel_by_mean_and_std():
    near = space_of(x={"dist": "gumbel", "mean": 100, "std": 20})
    assert near.describe()[0].parameters == pytest.approx({"location": 90.99894, "scale": 15.59394})
    assert stats.norm.sf(near.to_standard(column(200)).item()) == pytest.approx(9.20655e-4, rel=1e-5)


def test_hard_case_2_a_normal_cut_far_in_its_tail():
    space = space_of(x=NORMAL | {"truncate": [9, None]})
    assert stats.norm.sf(space.to_standard(column(10)).item()) == pytest.approx(6.75167e-5, rel=1e-5)
    assert space.to_physical(column(*np.linspace(-40, 40, 81))).min() >= 9
    [summary], truth = space.describe(), stats.truncnorm(9, math.inf)
    assert (summary.mean, summary.std) == pytest.approx((truth.mean(), truth.std()))


def test_constants_have_columns_but_no_coordinates():
    space = space_of(c={"dist": "constant", "value": 3}, x=NORMAL | {"size": 2}, y=NORMAL | {"mean": 10})
    assert (space.dim, space.labels) == (3, ["x[0]", "x[1]", "y"])
    columns = space.columns(np.array([[1.0, 2.0, 3.0]]))
    assert [(name, x.tolist()) for name, x in columns.items()] == [("c", [3]), ("x", [[1, 2]]), ("y", [13])]
    assert [summary.median for summary in space.describe()] == [3, 0, 10]


@pytest.mark.parametrize(("pearson", "gaussian"), [(-0.4, -0.736966), (0.999, 0.999278)])
def test_hard_case_15_the_gaussian_parameter_of_two_lognormals(pearson, gaussian):
    [link] = space_of([("a", "b", pearson)], a=LOGNORMAL, b=LOGNORMAL).copula.links
    assert link.parameter == pytest.approx(gaussian, abs=1e-6)


def test_samples_have_the_stated_correlations():
    space = space_of(
        [("x", "x", 0.5), ("w", "x[1]", -0.3)],
        free=NORMAL,
        x={"dist": "exponential", "mean": 1, "size": 2},
        w={"dist": "uniform", "lower": 0, "upper": 1},
    )
    u = np.random.default_rng(0).standard_normal((200_000, 4))
    x = space.to_physical(u)
    batches = np.array([np.corrcoef(batch.T) for batch in np.split(x, 40)])
    stated = [[1, 0, 0, 0], [0, 1, 0.5, 0], [0, 0.5, 1, -0.3], [0, 0, -0.3, 1]]
    assert (abs(batches.mean(axis=0) - stated) <= 4 * stats.sem(batches) + 1e-12).all()
    np.testing.assert_allclose(space.to_standard(x[:100]), u[:100], atol=1e-9)


def test_hard_case_15_an_unreachable_correlation_is_refused_with_the_range():
    with pytest.raises(StudyError, match=r"correlation\[0\]: a and b: .*\[-0\.5, 1\]"):
        space_of([("a", "b", -0.6)], a=LOGNORMAL, b=LOGNORMAL)


def test_hard_case_16_contradictory_correlations_name_only_the_culprits():
    entries = [("a", "b", -0.6), ("b", "c", -0.6), ("a", "c", -0.6), ("d", "a", 0.1)]
    with pytest.raises(StudyError, match=r"among a, b and c cannot .* not positive definite"):
        space_of(entries, **dict.fromkeys("abcd", NORMAL))


@pytest.mark.parametrize(
    ("variable", "fix"),
    [
        (LOGNORMAL | {"mean": -1}, "Raise the mean"),
        (LOGNORMAL | {"truncate": [None, -1]}, "truncate: The cut leaves no probability"),
        ({"dist": "lognormal", "log_mean": 2e5, "log_std": 1}, "describe the logarithm"),
        ({"dist": "uniform", "lower": 2, "upper": 1}, "must be below upper"),
        ({"dist": "triangular", "lower": 0, "mode": 3, "upper": 1}, "mode"),
        ({"dist": "beta", "mean": 0.5, "std": 0.6}, "std must be below 0.5"),
        ({"dist": "beta", "mean": 5, "std": 0.6}, "between lower"),
    ],
)
def test_infeasible_parameters_are_all_refused_with_the_fix(variable, fix):
    with pytest.raises(StudyError, match=fix) as caught:
        space_of(a=variable, b=variable)
    assert [fault.field.split(".")[1] for fault in caught.value.faults] == ["a", "b"]

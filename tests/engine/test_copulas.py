from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from pfail_engine.analysis import analyse
from pfail_engine.earlier import earlier_design
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_schemas.errors import StudyError
from pfail_schemas.reading import StudySource
from tests.engine.studies import U, assert_right, parse, solve

FAMILIES = [{"family": "student", "dof": 3}, *({"family": name} for name in ("clayton", "gumbel", "frank"))]
every_family = pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family["family"])
AT = {"a.mean": 0.0, "a.std": 1.0, "b.mean": 0.0, "b.std": 1.0, "theta": 2.0}


def joined(size, **copula):
    return InputSpace(parse("x[0]", {"x": U | {"size": size}}, copulas=[{"variables": ["x"], **copula}]))


def clayton_study(at=AT, b="normal"):
    variables = {
        name: {"dist": dist, "mean": at[f"{name}.mean"], "std": at[f"{name}.std"]}
        for name, dist in (("a", "normal"), ("b", b))
    }
    copula = {"family": "clayton", "variables": ["a", "b"], "theta": at["theta"]}
    return {"limit_state": "a + b + 4.5", "variables": variables, "copulas": [copula]}


def clayton_pf(at=AT, b="normal"):
    """The conditional distribution of a in closed form, integrated over b."""
    z, theta = np.linspace(-7, 7, 4001), at["theta"]
    v = stats.norm.cdf(z)
    x = at["b.mean"] + at["b.std"] * (z if b == "normal" else 12**0.5 * (v - 0.5))
    w = stats.norm.cdf(-4.5 - x, at["a.mean"], at["a.std"])
    return np.trapezoid(stats.norm.pdf(z) * (1 + v**theta * (w**-theta - 1)) ** (-1 - 1 / theta), z)


def differences(function, step):
    return [(function(AT | {k: v + step}) - function(AT | {k: v - step})) / (2 * step) for k, v in AT.items()]


@every_family
def test_samples_have_the_stated_tau_and_marginals(family):
    x = joined(4, tau=0.6, **family).to_physical(np.random.default_rng(0).standard_normal((10_000, 4)))
    for first, second in ((0, 1), (1, 3), (2, 3)):
        assert abs(stats.kendalltau(x[:, first], x[:, second]).statistic - 0.6) < 4 * 0.005
        assert stats.kstest(x[:, second], "norm").pvalue > 1e-4


@every_family
@pytest.mark.parametrize("tau", [0.01, 0.5, 0.98])
def test_the_transform_is_exact_to_beta_12_and_its_jacobian_is_the_density(family, tau):
    space, u = joined(3, tau=tau, **family), np.random.default_rng(0).standard_normal((200, 3))
    far = 12 * u / np.linalg.norm(u, axis=1, keepdims=True)
    assert space.to_standard(space.to_physical(far)) == pytest.approx(far, abs=1e-9)
    assert (space.to_physical(far)[7] == space.to_physical(far[7:8])).all()
    assert np.isfinite(space.to_physical(10 * far)).all()
    slopes = [(space.to_physical(u + h) - space.to_physical(u - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    expected = stats.norm.logpdf(u).sum(axis=1) - np.linalg.slogdet(np.stack(slopes, axis=1))[1]
    assert space.log_density(space.to_physical(u)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("copula", "size", "cdf"),
    [
        ({"family": "clayton", "theta": 2}, 3, lambda v: (3 * v**-2 - 2) ** -0.5),
        ({"family": "gumbel", "theta": 2}, 3, lambda v: v ** (3**0.5)),
        (
            {"family": "frank", "theta": 5},
            3,
            lambda v: -np.log1p(np.expm1(-5 * v) ** 3 / np.expm1(-5) ** 2) / 5,
        ),
        ({"family": "frank", "theta": -2}, 2, lambda v: np.log1p(np.expm1(2 * v) ** 2 / np.expm1(2)) / 2),
    ],
)
def test_a_joint_tail_has_the_probability_of_the_copula(copula, size, cdf):
    copulas = [{"variables": ["x"], **copula}]
    result = solve("max(x) + 2", {"x": U | {"size": size}}, copulas=copulas, method="subset")
    assert_right(result, cdf(stats.norm.cdf(-2)))


def test_student_has_the_density_of_the_multivariate_t():
    z = np.random.default_rng(0).standard_normal((20, 3))
    t = stats.t.ppf(stats.norm.cdf(z), 4)
    expected = stats.multivariate_t(shape=1.3 * np.eye(3) - 0.3, df=4).logpdf(t)
    expected += np.sum(stats.norm.logpdf(z) - stats.t.logpdf(t, 4), axis=1)
    assert joined(3, family="student", rho=-0.3, dof=4).log_density(z) == pytest.approx(expected)


@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "monte_carlo",
        "subset",
        "moving_particles",
        "meta_is",
        "meta_isdr",
        "importance_sampling",
        "line_sampling",
        "curvature_sampling",
    ],
)
def test_every_sampling_method_gives_pf_and_its_gradient(method):
    result = solve(**clayton_study(), method=method)
    assert_right(result, clayton_pf())
    found = result.sensitivity.gradient + result.sensitivity.copula_gradient
    for d, truth in zip(found, differences(clayton_pf, 1e-4), strict=True):
        assert abs(d.value - truth) < 4 * d.std_error


@pytest.mark.parametrize("b", ["normal", "uniform"])
def test_gradients_are_sharp_enough_to_tell(b):
    result = solve(**clayton_study(b=b), method="importance_sampling", target_cov=0.01)
    truths = differences(lambda at: clayton_pf(at, b), 1e-4)
    for d, truth in zip(
        result.sensitivity.gradient + result.sensitivity.copula_gradient, truths, strict=True
    ):
        assert abs(d.value - truth) < 4 * d.std_error < 0.5 * max(abs(truth), result.pf)


@pytest.mark.parametrize("b", ["normal", "uniform"])
def test_form_agrees_with_its_reruns_and_sorm_with_the_truth(b):
    found = solve(**clayton_study(b=b), method="form").sensitivity
    reruns = differences(lambda at: solve(**clayton_study(at, b), method="form").pf, 0.005)
    assert [d.value for d in found.gradient + found.copula_gradient] == pytest.approx(reruns, rel=0.02)
    assert solve(**clayton_study(b=b), method="sorm").pf == pytest.approx(clayton_pf(b=b), rel=0.1)


def test_correlated_beam_agrees_with_reruns():
    path = Path(__file__).parents[2] / "benchmarks" / "problems" / "correlated_beam.yaml"
    stated = StudySource.from_path(path).parse()
    moments = {"fy": (40, 5), "Z": (50, 2.5), "M": (1000, 200)}

    def run(name="fy", shift=(0, 0), rho=0.4, **settings):
        at = moments | {name: np.add(moments[name], shift).tolist()}
        variables = {k: {"dist": stated.variables[k].dist, "mean": m, "std": s} for k, (m, s) in at.items()}
        return solve(stated.limit_state, variables, correlation=[["fy", "Z", rho]], **settings)

    found = run(method="importance_sampling", target_cov=0.01).sensitivity
    # SORM's reruns carry no noise, and its pf is within 1% here.
    reruns = [
        (run(name, shift, method="sorm").pf - run(name, -shift, method="sorm").pf) / (2 * shift.sum())
        for name, (_, std) in moments.items()
        for shift in 0.02 * std * np.eye(2)
    ]
    reruns.append((run(rho=0.42, method="sorm").pf - run(rho=0.38, method="sorm").pf) / 0.04)
    for d, rerun in zip(found.gradient + found.correlation_gradient, reruns, strict=True):
        assert abs(d.value - rerun) < 4 * d.std_error < 0.6 * abs(rerun)


def test_stored_runs_keep_their_physical_place_under_a_copula():
    study, x = parse(**clayton_study()), np.random.default_rng(0).standard_normal((20, 2))
    space = InputSpace(study)
    design = earlier_design({"a": x[:, 0], "b": x[:, 1]}, space, LimitState(study))
    assert space.to_physical(design.u) == pytest.approx(x)


def test_groups_follow_what_is_tied_and_the_density_ends_with_the_support():
    variables = {"a": U, "b": {"dist": "uniform", "lower": 0, "upper": 2}, "x": U | {"size": 3}, "c": U}
    copulas = [{"family": "frank", "variables": ["c", "x[0]"], "tau": -0.3}]
    space = InputSpace(parse("a", variables, correlation=[["a", "x[1]", 0.5]], copulas=copulas))
    groups = [(label, rows.tolist()) for label, rows in space.independent_groups()]
    assert groups == [("a, x[1]", [0, 3]), ("b", [1]), ("x[0], c", [2, 5]), ("x[2]", [4])]
    assert np.isneginf(space.log_density(np.array([[1.0] * 6, [3.0] * 6]))).tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"variables": ["x", "c"]}, "already in correlation"),
        ({"variables": ["x", "p"]}, r"already in copulas\[0\]"),
        ({"variables": ["x", "x[1]"]}, "named twice"),
        ({"variables": ["x[0]"]}, "two or more"),
        ({"variables": ["x", "xx"]}, "no variable 'xx'"),
        ({"family": "clayten"}, "clayton"),
        ({"theta": 2}, "either"),
        ({"tau": -0.5}, "frank or student"),
        ({"tau": 1}, "at most"),
        ({"tau": 0}, "Remove the copula"),
        ({"dof": 3}, "has no dof"),
        ({"family": "student"}, "degrees of freedom"),
        ({"family": "student", "dof": 3, "tau": -0.5}, "oppose"),
        ({"family": "frank", "tau": -0.5}, "only two"),
    ],
)
def test_a_bad_copula_is_refused_with_the_fix(change, words):
    variables = dict.fromkeys("cdpq", U) | {"x": U | {"size": 3}}
    good = {"family": "clayton", "variables": ["x"], "tau": 0.5}
    copulas = [good | {"variables": ["p", "q"]}, good | change]
    with pytest.raises(StudyError, match=words):
        analyse(parse("c", variables, correlation=[["c", "d", 0.3]], copulas=copulas))

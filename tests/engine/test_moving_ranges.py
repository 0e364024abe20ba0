import numpy as np
import pytest
from scipy import stats

from tests.engine.studies import U, solve

RANKS = (np.arange(20_000) + 0.5) / 20_000
SHAPES = {
    "uniform": stats.uniform(),
    "triangular": stats.triang(0.2),
    "exponential": stats.expon(),
    "rayleigh": stats.rayleigh(),
}
CASES = {
    "uniform": {"dist": "uniform", "lower": 0, "upper": 2},
    "cut uniform": {"dist": "uniform", "lower": 0, "upper": 2, "truncate": [None, 1.5]},
    "triangular": {"dist": "triangular", "lower": 0, "mode": 0.6, "upper": 3},
    "exponential": {"dist": "exponential", "mean": 1, "std": 1},
    "cut rayleigh": {"dist": "rayleigh", "mean": 1, "std": 0.5, "truncate": [None, 1.5]},
}
MOMENTS = {
    "uniform": (1, 3**-0.5),
    "triangular": (1.2, 0.42**0.5),
    "exponential": (1, 1),
    "rayleigh": (1, 0.5),
}


def exact_gradient(variable):
    """Of P(x + y + 2 <= 0), by quadrature."""
    shape, (_, cut) = SHAPES[variable["dist"]], variable.get("truncate", (None, np.inf))

    def pf(mean, std):
        top = shape.cdf(shape.mean() + (cut - mean) / std * shape.std())
        return stats.norm.cdf(-2 - mean - std * (shape.ppf(top * RANKS) - shape.mean()) / shape.std()).mean()

    at = np.array(MOMENTS[variable["dist"]])
    return np.array([(pf(*at + step) - pf(*at - step)) / 2e-5 for step in 1e-5 * np.eye(2)])


def found_gradient(variable, *, black_box=False, **settings):
    model = (lambda x, y: {"g": x + y + 2}) if black_box else None
    result = solve("g" if black_box else "x + y + 2", {"x": variable, "y": U}, model=model, **settings)
    return np.array([(d.value, d.std_error) for d in result.sensitivity.gradient[:2]]).T


@pytest.mark.parametrize("case", CASES)
def test_each_family_agrees_with_quadrature(case):
    (value, error), truth = (
        found_gradient(CASES[case], method="monte_carlo", target_cov=0.02),
        exact_gradient(CASES[case]),
    )
    assert (abs(value - truth) < 4 * error).all()
    assert (error < 0.1 * abs(truth)).all()


@pytest.mark.parametrize(
    "method",
    ["auto", "subset", "moving_particles", "meta_is", "meta_isdr", "importance_sampling", "line_sampling"],
)
def test_a_uniform_input_of_a_black_box_costs_no_call(method):
    truth = exact_gradient(CASES["uniform"])
    value, error = found_gradient(CASES["uniform"], black_box=True, method=method, target_cov=0.04)
    assert (abs(value - truth) < 4 * error).all()
    assert error[0] < 0.5 * abs(truth[0])


def test_intervals_hold_the_truth_over_seeds():
    runs = [found_gradient(CASES["uniform"], method="importance_sampling", seed=seed) for seed in range(40)]
    values, errors = np.transpose(runs, (1, 0, 2))
    assert (np.mean(abs(values - exact_gradient(CASES["uniform"])) < 1.96 * errors, axis=0) >= 0.85).all()
    assert (np.median(errors, axis=0) < 2 * values.std(axis=0)).all()


def test_a_lone_uniform_matches_the_closed_form():
    result = solve("x - 0.1", {"x": {"dist": "uniform", "lower": 0, "upper": 1}}, method="monte_carlo")
    # pf = 1/2 + (0.1 - mean)/(√12 std)
    for d, truth in zip(result.sensitivity.gradient, [-1, 0.4 * 12**0.5], strict=True):
        assert abs(d.value - truth) < 4 * d.std_error < 0.3 * abs(truth)


@pytest.mark.parametrize("method", ["monte_carlo", "form"])
def test_a_uniform_cut_on_both_sides_has_no_derivative_but_zero(method):
    assert not found_gradient(CASES["uniform"] | {"truncate": [0.3, 1.7]}, method=method).any()


def test_too_few_failures_give_a_reason():
    result = solve("x + y + 2", {"x": CASES["uniform"], "y": U}, method="monte_carlo", max_calls=1000)
    by_x, _, by_y, _ = result.sensitivity.gradient
    assert by_x.value is None and "too few" in by_x.reason
    assert by_y.value < 0


@pytest.mark.parametrize("method", ["importance_sampling", "form", "sorm"])
def test_derivatives_in_standard_space_do_not_depend_on_the_marginals(method):
    lognormal = {"dist": "lognormal", "log_mean": 0, "log_std": 1, "size": 2}
    result = solve("3 - 0.6*log(x[0]) - 0.8*log(x[1])", {"x": lognormal}, method=method, target_cov=0.02)
    found = result.sensitivity.standard_gradient
    assert [(d.variable, d.parameter) for d in found] == [
        (x, p) for x in ("x[0]", "x[1]") for p in ("mean", "std")
    ]
    for d, truth in zip(found, stats.norm.pdf(3) * np.array([0.6, 3 * 0.36, 0.8, 3 * 0.64]), strict=True):
        assert abs(d.value - truth) < 4 * (d.std_error or 0.002 * truth) < 0.2 * truth

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import Doubt, FailureSample, WeightedPoints
from pfail_engine.sensitivity.gradient import gradient
from pfail_engine.sensitivity.weighted_mean import weighted_mean
from pfail_schemas.reading import StudySource
from pfail_schemas.study import Study

PROBLEMS = Path(__file__).parents[2] / "benchmarks" / "problems"
NORMAL = {"dist": "normal", "mean": 0, "std": 1}
PLANE = InputSpace(Study(variables={"a": NORMAL, "b": NORMAL}, limit_state="3 - 0.6*a - 0.8*b"))
PLANE_GRADIENT = np.array([2.65911e-3, 4.78640e-3, 3.54548e-3, 8.50915e-3])
PLANE_PF = stats.norm.sf(3)


def independent(u, weight):
    return WeightedPoints(u, np.broadcast_to(weight, len(u)), np.arange(len(u)))


def sampled_gradient(study, count, scale=1.0):
    """By importance sampling from a wider normal."""
    space = InputSpace(study)
    u = scale * np.random.default_rng(0).standard_normal((count, space.dim))
    failed = LimitState(study).evaluate(space.columns(u))[0] <= 0
    weight = failed * scale**space.dim * np.exp(-0.5 * (1 - scale**-2) * np.sum(u**2, axis=1))
    sample = FailureSample(independent(u[failed], weight[failed] / count))
    return gradient(space, sample, weight.mean(), stats.sem(weight) / weight.mean())


def beyond_plane(rng, count, beta=3.0):
    along, across = stats.norm.isf(rng.random(count) * stats.norm.sf(beta)), rng.standard_normal(count)
    return np.outer(along, [0.6, 0.8]) + np.outer(across, [0.8, -0.6])


def few_chains(rng):
    points = WeightedPoints(
        np.tile(beyond_plane(rng, 5), (20, 1)), np.full(100, PLANE_PF / 100), np.arange(100) % 5
    )
    return FailureSample(points), PLANE_PF, 0.0


def importance_sampled(rng):
    u = rng.standard_normal((400, 2)) + np.array([1.8, 2.4])
    weight = (u @ [0.6, 0.8] >= 3) * np.exp(4.5 - u @ [1.8, 2.4])
    return FailureSample(independent(u, weight / 400)), weight.mean(), stats.sem(weight) / weight.mean()


def corrected(rng):
    """A surrogate whose plane is at 2.8, and an audit that takes away what it got wrong."""
    mass, audit = stats.norm.sf(2.8), beyond_plane(rng, 60, 2.8)
    error = -mass * (audit @ [0.6, 0.8] < 3)
    sample = FailureSample(
        independent(beyond_plane(rng, 500, 2.8), mass / 500), independent(audit, error / 60)
    )
    return sample, mass + error.mean(), stats.sem(error) / (mass + error.mean())


@pytest.mark.parametrize("draw", [few_chains, importance_sampled, corrected])
def test_intervals_hold_the_closed_form_as_often_as_they_claim(draw):
    runs = [gradient(PLANE, *draw(np.random.default_rng(seed))).gradient for seed in range(200)]
    values, errors = np.array([[(d.value, d.std_error) for d in run] for run in runs]).transpose(2, 0, 1)
    assert (abs(values.mean(axis=0) - PLANE_GRADIENT) < 4 * stats.sem(values)).all()
    assert (np.mean(abs(values - PLANE_GRADIENT) < 1.96 * errors, axis=0) >= 0.9).all()
    assert (np.median(errors, axis=0) < 1.6 * values.std(axis=0)).all()


@pytest.mark.parametrize("problem", ["roof_truss", "lognormal_sum_2", "rp8", "rp14"])
def test_gradients_agree_with_the_references(problem):
    reference = json.loads((PROBLEMS / "references.json").read_text())[problem]["gradient"]
    derivatives = sampled_gradient(
        StudySource.from_path(PROBLEMS / f"{problem}.yaml").parse(), 200_000, 1.5
    ).gradient
    assert {d.variable for d in derivatives} >= set(reference)
    for d in derivatives:
        if d.variable in reference:
            truth, error = reference[d.variable][d.parameter]
            assert abs(d.value - truth) < 4 * np.hypot(d.std_error, error)


def tail_probability(variable):
    space = InputSpace(Study(variables={"x": variable}, limit_state="0.5 - x"))
    return stats.norm.sf(space.to_standard(np.array([[0.5]])).item())


def central_difference(function, at, key, step=1e-5):
    return (function(at | {key: at[key] + step}) - function(at | {key: at[key] - step})) / (2 * step)


@pytest.mark.parametrize(
    "variable",
    [
        *(
            {"dist": dist, "std": 0.1}
            for dist in ("gumbel", "gumbel_min", "weibull", "frechet", "gamma", "beta")
        ),
        {"dist": "lognormal", "std": 0.1, "location": 0.1},
        {"dist": "normal", "std": 0.1, "truncate": [0.35, 0.6]},
        {"dist": "exponential"},
        {"dist": "rayleigh", "location": 0.1},
    ],
    ids=lambda variable: variable["dist"],
)
def test_each_family_agrees_with_differences_of_the_exact_pf(variable):
    variable = variable | {"mean": 0.4}
    derivatives = sampled_gradient(Study(variables={"x": variable}, limit_state="0.5 - x"), 40_000).gradient
    for d in derivatives:
        if d.parameter in variable:
            truth = central_difference(tail_probability, variable, d.parameter)
            assert abs(d.value - truth) < 4 * d.std_error < 0.5 * abs(truth)
        else:
            assert d.value is None and "moves both" in d.reason


def test_moments_move_with_the_pearson_correlations_held():
    def exact(p):
        """log(x[0] x[1] x[2] y) is normal."""
        vx, vy = p["x.std"] / p["x.mean"], p["y.std"] / p["y.mean"]
        mean = 3 * np.log(p["x.mean"] / np.hypot(1, vx)) + np.log(p["y.mean"] / np.hypot(1, vy))
        terms = np.log1p([vx**2, vy**2, p["x.x"] * vx**2, p["x.y"] * vx * vy])
        return stats.norm.sf((np.log(20) - mean) / np.sqrt(terms @ [3, 1, 6, 6]))

    at = {"x.mean": 1, "x.std": 1.5, "y.mean": 2, "y.std": 1, "x.x": 0.4, "x.y": 0.2}
    study = Study(
        variables={
            "x": {"dist": "lognormal", "mean": 1, "std": 1.5, "size": 3},
            "y": {"dist": "lognormal", "mean": 2, "cov": 0.5},
        },
        correlation=[("x", "x", 0.4), ("x", "y", 0.2)],
        limit_state="20 - prod(x)*y",
    )
    found = sampled_gradient(study, 600_000)
    by_moment, by_correlation = found.gradient, found.correlation_gradient
    for key, d in zip(at, by_moment + by_correlation, strict=True):
        assert abs(d.value - central_difference(exact, at, key)) < 4 * d.std_error < 0.008
        assert d.elasticity == pytest.approx(d.value * at[key] / exact(at), rel=0.03)
    assert by_moment[0].scaled == pytest.approx(1.5 * by_moment[0].elasticity)


@pytest.mark.parametrize(
    ("variable", "reason"),
    [
        ({"dist": "uniform", "lower": 0, "upper": 1, "truncate": [0, None]}, "either side"),
        ({"dist": "frechet", "shape": 1.5, "scale": 1}, "no finite"),
        ({"dist": "constant", "value": 1}, "constant"),
    ],
)
def test_where_the_score_would_be_wrong_there_is_a_reason_instead(variable, reason):
    derivatives = sampled_gradient(
        Study(variables={"x": variable, "y": NORMAL}, limit_state="2 - x - y"), 1000
    ).gradient
    assert all(d.value is None and reason in d.reason for d in derivatives[:2])
    assert derivatives[2].value > 0


def test_one_group_gives_no_error_bar_and_no_failure_no_value():
    u = beyond_plane(np.random.default_rng(0), 10)
    [first, *_] = gradient(
        PLANE, FailureSample(WeightedPoints(u, np.ones(10), np.zeros(10, int))), 1e-3, 0.1
    ).gradient
    assert first.value == pytest.approx(1e-3 * u[:, 0].mean())
    assert first.std_error is None and first.reason
    [first, *_] = gradient(PLANE, FailureSample(independent(u[:0], 1.0)), 0.0, np.inf).gradient
    assert first.value is None and first.reason


def test_equal_weights_give_students_interval():
    u = np.random.default_rng(0).standard_normal((6, 1))
    mean = weighted_mean(FailureSample(independent(u, 0.1)), lambda points: points)
    assert stats.norm.ppf(0.975) * mean.std_error == pytest.approx(stats.t.ppf(0.975, 5) * stats.sem(u))


def test_doubt_adds_the_change_along_its_paths():
    doubt = Doubt(np.array([[3.0]]), np.tile([[0.02], [-0.02]], (500, 1)))
    mean = weighted_mean(FailureSample(independent(np.ones((4, 1)), 0.5), doubt=doubt), lambda points: points)
    assert mean.std_error == pytest.approx(0.02 * (3 - 1) / 2, rel=0.01)

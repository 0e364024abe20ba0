"""Sobol and robustness indices against closed forms for a plane in standard space."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from pfail_engine.determinism import random_stream
from pfail_engine.findings import Findings, NoSample
from pfail_engine.sensitivity.indices import with_indices
from pfail_schemas.errors import StudyError
from pfail_schemas.indices import SensitivityRequest
from tests.engine.studies import U, analysis, parse, solve

PLANE = "3 - 0.6*U1 - 0.8*U2"
FIRST, TOTAL = (0.025011, 0.125542), (0.874458, 0.974989)
BOTH = ["sobol", "robustness"]


def plane(U1, U2, **_):
    return {"g": 3 - 0.6 * U1 - 0.8 * U2}


def assert_holds(truth, value, ci95, reach):
    """Within four standard errors, in an interval narrow enough for that to mean something."""
    half = max(value - ci95[0], ci95[1] - value)
    assert abs(value - truth) <= 2 * half + 1e-9, (truth, value, ci95)
    assert half <= reach, (truth, value, ci95)


def growth(delta, changed, slopes=(0.6, 0.8), beta=3):
    """On a plane the worst case raises every mean and standard deviation that it may."""
    slopes, change = np.array(slopes), delta * np.array(changed)
    return stats.norm.sf((beta - slopes @ change) / np.linalg.norm(slopes * (1 + change))) / stats.norm.sf(
        beta
    )


def first_order(slope, beta=3):
    """Of inputs that make up `slope`² of the variance of a plane."""
    pf, rest = stats.norm.sf(beta), math.sqrt(1 - slope**2)
    both = integrate.quad(lambda v: stats.norm.pdf(v) * stats.norm.cdf((slope * v - beta) / rest) ** 2, -8, 9)
    return (both[0] - pf**2) / (pf * (1 - pf))


def findings_of(limit_state, variables=None, **settings):
    done = analysis(limit_state, variables, **settings)
    callable_model = settings.pop("model", None) is not None
    study = parse(limit_state, variables, callable_model=callable_model, **settings)
    return Findings.of(study, done.result, done.arrays)


@pytest.mark.parametrize(
    ("by", "settings", "reach"),
    [
        ("formula", {"method": "subset"}, 0.02),
        ("surrogate", {"model": plane}, 0.03),
        ("surrogate", {"model": plane, "method": "meta_is"}, 0.03),
        ("surrogate", {"model": plane, "method": "kriging_particles"}, 0.05),
        ("failure_points", {"model": plane, "method": "importance_sampling"}, 0.1),
    ],
)
def test_hard_case_22_each_estimator_finds_the_indices_of_a_plane(by, settings, reach):
    found = solve("g" if "model" in settings else PLANE, sensitivity=BOTH, **settings).sensitivity
    for row, first, total in zip(found.sobol, FIRST, TOTAL, strict=True):
        assert row.by == by
        assert_holds(first, row.first, row.first_ci95, reach)
        assert_holds(total, row.total, row.total_ci95, reach)
    delta = found.robustness.delta
    truth = optimize.brentq(lambda size: growth(size, (1, 1)) - 2, 0, 0.5)
    assert_holds(truth, delta, found.robustness.delta_ci95, 0.005)
    for row, alone, without in zip(found.robustness.indices, np.eye(2), 1 - np.eye(2), strict=True):
        assert_holds(growth(truth, alone) - 1, row.individual, row.individual_ci95, 0.06)
        assert_holds(2 - growth(truth, without), row.total, row.total_ci95, 0.06)


def test_robustness_errors_match_the_scatter_over_seeds():
    settings = {"method": "monte_carlo", "target_cov": 0.1, "sensitivity": ["robustness"]}
    found = [solve("2 - 0.6*U1 - 0.8*U2", seed=seed, **settings).sensitivity.robustness for seed in range(40)]
    for figures in (
        [(each.delta, *each.delta_ci95) for each in found],
        [(each.indices[0].total, *each.indices[0].total_ci95) for each in found],
    ):
        value, low, high = np.array(figures).T
        assert abs(math.log(value.std(ddof=1) / np.mean((high - low) / 3.92))) <= 4 / math.sqrt(
            2 * len(found)
        )


def test_afterwards_gives_the_same_numbers_and_neither_costs_a_call():
    asked = solve("g", model=plane, sensitivity=["gradient", *BOTH])
    findings = findings_of("g", model=plane)
    assert with_indices(findings, SensitivityRequest(), random_stream(0)) == asked.sensitivity
    alone = with_indices(findings, SensitivityRequest(sobol=False), random_stream(0))
    assert (alone.sobol, alone.robustness) == (None, asked.sensitivity.robustness)
    assert (asked.pf, asked.calls) == (findings.pf, findings.result.calls)


def test_a_vaguer_surrogate_widens_the_intervals():
    def curved(U1, U2):
        return {"g": 3 - 0.6 * U1 - 0.8 * U2 + 0.4 * math.sin(2 * U1)}

    findings = findings_of("g", model=curved)
    doubt = findings.sample.doubt
    vaguer = replace(findings, sample=replace(findings.sample, doubt=replace(doubt, shift=100 * doubt.shift)))
    request = SensitivityRequest(robustness=False)
    sharp, wide = (with_indices(each, request, random_stream(0)).sobol[0] for each in (findings, vaguer))
    assert wide.total == sharp.total
    assert np.ptp(wide.total_ci95) > 2 * np.ptp(sharp.total_ci95)


def test_failure_points_give_no_total_index_in_many_dimensions():
    variables = dict.fromkeys(("U1", "U2", "U3", "U4"), U)
    found = solve("g", variables, model=plane, method="importance_sampling", sensitivity=["sobol"])
    for row, first in zip(found.sensitivity.sobol, (*FIRST, 0, 0), strict=True):
        assert (row.total, row.total_ci95) == (None, None)
        assert "3 dimensions" in row.reason
        assert_holds(first, row.first, row.first_ci95, 0.1)


def test_a_hundred_particles_give_no_total_index():
    method = {"name": "moving_particles", "particles": 100}
    found = solve("g", model=plane, method=method, target_cov=0.5, sensitivity=["sobol"]).sensitivity
    for row, first in zip(found.sobol, FIRST, strict=True):
        assert row.total is None
        assert "too few" in row.reason
        assert_holds(first, row.first, row.first_ci95, 0.5)


def test_vectors_come_whole_and_by_element_and_dependent_variables_together():
    variables = {"x": U | {"size": 2}, "a": U, "b": U}
    limit_state = "3 - 0.6*sum(x)/sqrt(2) - 0.8*(a + b)/sqrt(3)"
    found = solve(limit_state, variables, correlation=[["a", "b", 0.5]], sensitivity=BOTH).sensitivity
    for rows in (found.sobol, found.robustness.indices):
        names = [(row.variable, row.part_of) for row in rows]
        assert names == [("x", None), ("x[0]", "x"), ("x[1]", "x"), ("a, b", None)]
    element = 0.6 / math.sqrt(2)
    for row, slope in zip(found.sobol, (0.6, element, element, 0.8), strict=True):
        assert_holds(first_order(slope), row.first, row.first_ci95, 0.02)
        assert_holds(1 - first_order(math.sqrt(1 - slope**2)), row.total, row.total_ci95, 0.02)


def test_a_given_delta_gives_the_factor_and_the_worst_density_in_physical_units():
    variables = {"R": {"dist": "lognormal", "log_mean": 5, "log_std": 0.1, "unit": "MPa"}}
    options = {"name": "robustness", "delta": 0.05}
    found = solve("log(R) - 4.7", variables, sensitivity=[options]).sensitivity.robustness
    assert_holds(growth(0.05, (1,), (1.0,)), found.factor, found.factor_ci95, 0.05)
    (curve,) = found.worst_case
    worst = stats.lognorm(0.1 * 1.05, scale=math.exp(5 - 0.1 * 0.05))
    assert (curve.unit, curve.mean, curve.std) == ("MPa", *map(pytest.approx, (worst.mean(), worst.std())))
    assert curve.worst == pytest.approx(worst.pdf(curve.x))
    assert curve.stated == pytest.approx(stats.lognorm(0.1, scale=math.exp(5)).pdf(curve.x))


@pytest.mark.parametrize(
    ("options", "words"), [({"factor": 1000}, "cannot grow"), ({"delta": 0.9}, "smaller delta")]
)
def test_a_change_beyond_the_sample_is_refused_with_the_reason(options, words):
    entry = {"name": "robustness", **options}
    found = solve(PLANE, method="monte_carlo", sensitivity=[entry]).sensitivity.robustness
    assert not found.indices
    assert words in found.reason


def test_a_method_without_a_sample_keeps_its_pf_and_names_the_fix():
    result = solve(PLANE, method="form", sensitivity=BOTH)
    assert result.pf == pytest.approx(stats.norm.sf(3), rel=1e-3)
    assert "no_indices" in [notice.code for notice in result.warnings]
    with pytest.raises(NoSample, match="sampling method"):
        findings_of(PLANE, method="form")


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("sobl", "Did you mean 'sobol'"),
        ({"name": "robustness", "factr": 3}, "Did you mean 'factor'"),
        ({"name": "robustness", "factor": 3, "delta": 0.1}, "Keep one"),
        ({"robustness": {"factor": 3}}, "name: robustness"),
    ],
)
def test_a_bad_request_names_the_fix(entry, words):
    with pytest.raises(StudyError, match=words):
        parse(PLANE, sensitivity=[entry])

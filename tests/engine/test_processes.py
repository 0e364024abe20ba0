"""Processes and outcrossing rates, against spectra integrated here and Rice's formula."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from pfail_engine.earlier import earlier_design
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import GoalChange
from pfail_schemas.errors import StudyError
from tests.engine.studies import U, assert_right, parse, solve

SEA = {"name": "jonswap", "peak_period": 8}
WIND = {"name": "kaimal", "length_scale": 340}
FLAT = {"name": "table", "points": [[0, 2], [0.5, 2]]}
OMEGA, ZETA, BETA = 1.2, 0.15, 3.0
OSCILLATOR = {
    "k": f"{OMEGA}^2 - load_omega^2",
    "c": f"2 * {ZETA} * {OMEGA} * load_omega",
    "x": "sum((k*load_cos - c*load_sin) / (k^2 + c^2))",
}


def process(spectrum=FLAT, **changes):
    stated = {"dist": "process", "mean": 0, "std": 1, "harmonics": 20, "frequencies": [0, 0.5]}
    return {**stated, "spectrum": spectrum, **changes}


def response_moment(order):
    """Of the oscillator under the continuous spectrum FLAT, which knows nothing of harmonics."""
    return quad(
        lambda w: w**order / ((OMEGA**2 - w**2) ** 2 + (2 * ZETA * OMEGA * w) ** 2) / np.pi, 0, np.pi
    )[0]


LIMIT = BETA * response_moment(0) ** 0.5
RICE = (response_moment(2) / response_moment(0)) ** 0.5 / (2 * np.pi) * np.exp(-(BETA**2) / 2)


def oscillator(**settings):
    settings = {"define": OSCILLATOR, "time": {"duration": 60}, "sensitivity": [], **settings}
    return solve(f"{LIMIT} - x", {"load": process()}, **settings)


def space_of(stated):
    return InputSpace(parse("3 - load", {"load": stated}))


def jonswap(f):
    peak = np.exp(-((8 * f - 1) ** 2) / (2 * (0.07 if f <= 1 / 8 else 0.09) ** 2))
    return f**-5 * np.exp(-1.25 * (8 * f) ** -4) * 3.3**peak


@pytest.mark.parametrize(
    ("spectrum", "density", "end"),
    [
        (SEA, jonswap, 20),
        (WIND, lambda f: (1 + 6 * f * 34) ** (-5 / 3), np.inf),
        ({"name": "table", "points": [[0, 0], [0.4, 3]]}, lambda f: f, 0.4),
    ],
)
def test_the_harmonics_carry_the_spectrum_within_the_range(spectrum, density, end):
    space = space_of(process(spectrum, mean=10, std=2, frequencies=[0.05, 0.3], harmonics=40))
    kept = quad(density, 0.05, 0.3, points=[0.125])[0]
    share = kept / (quad(density, 0, 0.05)[0] + kept + quad(density, 0.3, end)[0])
    assert space.describe()[0].parameters["variance_left_out"] == pytest.approx(1 - share, abs=1e-4)
    # The covariance with a later time is the spectrum's cosine transform.
    now, later = (space.columns(space.later(np.eye(80), np.full(80, t)))["load"] - 10 for t in (0, 3))
    transform = quad(lambda f: density(f) * np.cos(6 * np.pi * f), 0.05, 0.3, points=[0.125])[0]
    assert now @ later == pytest.approx(4 * share * transform / kept, abs=4e-3 * share)


def test_a_table_without_std_keeps_its_own_variance():
    table = {"name": "table", "points": [[0, 0], [0.25, 16], [0.5, 0]]}
    assert space_of(process(table, std=None)).describe()[0].std == pytest.approx(2)


def test_a_later_point_is_the_same_record_further_on():
    space = space_of(process(mean=5))
    u = np.random.default_rng(0).standard_normal((1, space.dim))
    now, later = space.columns(u), space.columns(space.later(u, np.array([1.7])))
    phase = 1.7 * now["load_omega"]
    assert later["load"] == pytest.approx(
        5 + np.sum(now["load_cos"] * np.cos(phase) + now["load_sin"] * np.sin(phase))
    )


def test_instantaneous_pf_and_its_derivative_by_std():
    result = solve("4 - load", {"load": process(std=2)}, method="monte_carlo", target_cov=0.02)
    assert_right(result, norm.sf(2))
    by_mean, by_std = result.sensitivity.gradient
    assert by_mean.value is None and by_mean.reason
    assert abs(by_std.value - norm.pdf(2)) <= 4 * by_std.std_error <= 0.3 * norm.pdf(2)


def test_stored_runs_serve_only_a_study_with_the_same_mean_and_frequencies():
    runs = space_of(process()).columns(np.random.default_rng(0).standard_normal((5, 40)))

    def design(**changes):
        study = parse("3 - load", {"load": process(**changes)})
        return earlier_design(runs, InputSpace(study), LimitState(study))

    assert design(std=2).u == pytest.approx(design().u / 2)
    assert len(design()) == 5
    assert design(mean=0.1) is None
    assert design(frequencies=[0, 0.45]) is None


def test_sampling_agrees_with_rice_within_a_tenth():
    result = oscillator(method="subset", target_cov=0.023)
    time, (low, high) = result.time, result.time.ci95
    assert result.converged, result.warnings
    assert high - low <= 0.1 * RICE
    assert abs(np.log(time.outcrossing_rate / RICE)) <= 4 * time.cov
    assert time.pf_bound == pytest.approx(result.pf + 60 * time.outcrossing_rate)


def test_koo_agrees_with_rice():
    time = oscillator(method="form").time
    assert (time.by, time.ci95) == ("koo", None)
    assert time.outcrossing_rate == pytest.approx(RICE, rel=0.01)


def test_form_differentiates_by_the_std_of_a_process_only():
    by_mean, by_std = solve("4 - load", {"load": process(std=2)}, method="form").sensitivity.gradient
    assert by_mean.value is None
    assert by_std.value == pytest.approx(norm.pdf(2), rel=1e-3)


def test_the_rate_is_unbiased_and_its_interval_honest():
    times = [oscillator(method="subset", target_cov=0.1, seed=seed).time for seed in range(30)]
    ratios, claimed = np.array([(time.outcrossing_rate / RICE, time.cov) for time in times]).T
    assert abs(ratios.mean() - 1) <= 4 * claimed.mean() / np.sqrt(30)
    # At 95% coverage, six misses or more have a chance of 0.3%.
    assert sum(not time.ci95[0] <= RICE <= time.ci95[1] for time in times) <= 5


def test_a_lasting_variable_enters_the_rate_and_loosens_the_bound():
    result = solve("3.5 + r - load", {"r": U, "load": process()}, method="monte_carlo", time={"duration": 60})
    # Rice's formula, averaged over r.
    truth = 0.5 / np.sqrt(3) * np.exp(-(3.5**2) / 4) / np.sqrt(2)
    assert abs(np.log(result.time.outcrossing_rate / truth)) <= 4 * result.time.cov <= 0.25
    assert "loose_bound" in [warning.code for warning in result.warnings]


def test_the_budget_holds_and_a_resume_goes_on_to_the_target():
    short = oscillator(method="subset", max_calls=4000, target_cov=0.1)
    assert short.calls <= 4000 and short.time.ci95 and not short.converged
    resume = [GoalChange(short.rounds, 0.1, 10**6)]
    assert oscillator(method="subset", max_calls=4000, target_cov=0.1, goal_changes=resume).converged


@pytest.mark.parametrize(
    ("limit_state", "time", "code"),
    [("2 - load", {"step": 3}, "time_step_long"), ("2 - r", {}, "no_outcrossing_rate")],
)
def test_a_rate_that_cannot_be_trusted_says_so(limit_state, time, code):
    result = solve(limit_state, {"r": U, "load": process()}, method="monte_carlo", time=time)
    assert not result.converged
    assert code in [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("variables", "settings", "message"),
    [
        ({"load": U}, {"time": {}}, "Nothing varies in time"),
        ({"load": process(), "load_cos": U}, {}, "brings this name"),
        ({"load": process(), "r": U}, {"correlation": [["load", "r", 0.3]]}, "is a process"),
        ({"load": process(WIND)}, {}, "mean above 0"),
        ({"load": process(SEA, std=None)}, {}, "Give std"),
        ({"load": process({"name": "jonswop"})}, {}, "jonswap"),
        ({"load": process(frequencies=[1, 2])}, {}, "no variance in this range"),
        ({"load": process(size=2)}, {}, "takes no size"),
    ],
)
def test_a_bad_process_is_refused_with_the_fix(variables, settings, message):
    with pytest.raises(StudyError, match=message):
        InputSpace(parse("3 - load", variables, **settings))


def band(low, high):
    spectrum = {"name": "table", "points": [[low, 1], [high, 1]]}
    return {
        "dist": "process",
        "mean": 0,
        "std": 1,
        "spectrum": spectrum,
        "harmonics": 2,
        "frequencies": [low, high],
    }


def test_a_fast_mode_with_next_to_none_of_pf_is_allowed_for():
    variables, limit_state = {"drift": band(0.005, 0.015), "hum": band(2, 4)}, "min(2 - drift, 3.9 - hum)"
    result = solve(limit_state, variables, method="monte_carlo", time={}, target_cov=0.1)
    truth = math.hypot(0.01, 0.0025) * math.exp(-2) + math.hypot(3, 0.5) * math.exp(-(3.9**2) / 2)
    assert result.time.ci95[0] < truth < result.time.ci95[1]
    assert not result.converged


def test_koo_keeps_a_mode_that_is_negligible_at_one_moment():
    variables = {"R": {"dist": "normal", "mean": 0, "std": 1}, "hum": band(2, 4)}
    result = solve("min(3 + R, 6 - hum)", variables, method="form", time={})
    assert result.time.outcrossing_rate == pytest.approx(math.hypot(3, 0.5) * math.exp(-18), rel=0.02)

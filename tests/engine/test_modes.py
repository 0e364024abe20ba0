import numpy as np
import pytest
from scipy.special import ndtr

from pfail_engine.analysis import analyse
from pfail_engine.runs import Runs
from pfail_schemas.reading import StudySource
from tests.engine.studies import U, assert_right, solve

METHODS = ["monte_carlo", "subset", "moving_particles", "meta_is", "auto"]
SERIES = "min(3 - U1, 3 - 0.6*U1 - 0.8*U2)"


@pytest.mark.parametrize("method", METHODS)
def test_each_modes_share_of_a_series_system(method):
    first, second = ndtr(-2), ndtr(-2.5)
    pf = first + second - first * second
    result = solve("min(2 - U1, 10*(2.5 - U2), 9 - U1)", method=method)

    assert [mode.mode for mode in result.modes] == ["2 - U1", "10*(2.5 - U2)", "9 - U1"]
    assert sum(mode.share for mode in result.modes) == pytest.approx(1)
    truths = [first * (1 - second / 2) / pf, second * (1 - first / 2) / pf, 0]
    for mode, truth in zip(result.modes, truths, strict=True):
        low, high = mode.share_ci95
        assert abs(mode.share - truth) <= high - low < 0.4  # about four standard errors


def test_many_components_get_their_shares_from_the_audits_runs():
    result = solve("min(3 - U1 - x/100)", {"U1": U, "x": {**U, "size": 10}})
    assert len(result.modes) == 10
    assert all(mode.share_ci95[0] <= 0.1 <= mode.share_ci95[1] for mode in result.modes)


def test_hard_case_13_systems_by_auto():
    assert_right(solve(SERIES), 2.56014e-3)
    parallel = solve(SERIES.replace("min", "max"))
    assert_right(parallel, 1.39655e-4)
    assert parallel.modes is None


@pytest.mark.parametrize("method", ["auto", "subset"])
def test_a_vector_output_under_min_gives_a_mode_for_each_element(method):
    result = solve(
        "min(margin)", model=lambda U1, U2: {"margin": [2 - U1, 2 - U2]}, method=method, target_cov=0.1
    )
    assert_right(result, 1 - ndtr(2) ** 2)
    assert [mode.mode for mode in result.modes] == ["margin[0]", "margin[1]"]


@pytest.mark.parametrize("method", ["auto", "meta_is", "subset"])
def test_a_vector_output_is_one_mode_if_the_whole_first_round_fails(method):
    def answer(request):
        if request.round == 1:
            return Runs({}, dict.fromkeys(range(len(request)), "no licence"))
        return Runs({"margin": 1 - np.column_stack([request.inputs["U1"], request.inputs["U2"]])})

    normal = {"dist": "normal", "mean": 0, "std": 1}
    study = {"variables": {"U1": normal, "U2": normal}, "limit_state": "min(margin)", "method": method}
    study |= {"on_error": "safe", "max_calls": 100, "seed": 0}
    result = analyse(StudySource.from_data(study).parse(callable_model=True), answer).result
    assert result.failed_calls and "failed_runs" in [warning.code for warning in result.warnings]
    assert [mode.mode for mode in result.modes or []] in ([], ["margin"])

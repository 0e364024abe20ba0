"""Whole studies through a real solver, against known answers."""

from typing import get_args

import pytest
from scipy.stats import norm

from pfail_schemas.errors import RunFailed
from pfail_schemas.study import Study
from tests.workers.studies import NORMAL, couple

OUTPUT = {"templates": ["deck"], "outputs": {"y": {"regex": r"y (\S+)"}}}
METHODS = [kind().name for kind in get_args(Study.model_fields["method"].annotation)]


def assert_near(result, truth):
    assert result.cov < 0.2
    assert abs(result.pf - truth) < 4 * result.cov * truth


def test_hard_case_19_a_solver_that_gives_nan_under_each_policy(tmp_path):
    model = OUTPUT | {"command": ["awk", '{print "y", ($1 > 3.2 ? "NaN" : $1)}', "deck"]}
    memory = {}

    def under(policy):
        study = {"method": "meta_is", "target_cov": 0.1, "on_error": policy}
        return couple(tmp_path, model, {"deck": "{{ x }}"}, **study).analyse(memory)

    with pytest.raises(RunFailed, match="'NaN' is not a finite number") as stopped:
        under(None)
    assert stopped.value.inputs["x"] > 3.2
    safe, failure, bounds = under("safe"), under("failure"), under("bounds")
    assert_near(safe, 6.6276e-4)
    assert_near(failure, 1.349898e-3)
    assert min(safe.failed_calls, failure.failed_calls) > 0
    assert bounds.pf_bounds == pytest.approx((6.6276e-4, 1.349898e-3), rel=4 * 0.1)
    assert bounds.pf_bounds[0] < bounds.pf_bounds[1]


def test_hard_case_20_x1_does_not_overwrite_part_of_x10(tmp_path):
    names = [f"X{i}" for i in range(1, 13)]
    model = OUTPUT | {"command": ["awk", '{s += NR * $1} END {printf "y %.17g", s}', "deck"]}
    deck = "".join(f"{{{{ {name} }}}}\n" for name in names)
    study = {"variables": dict.fromkeys(names, NORMAL), "limit_state": "78 - y", "target_cov": 0.1}
    coupled = couple(tmp_path, model, {"deck": deck}, method={"name": "meta_is", "trend": "linear"}, **study)
    unit_points = [{name: float(name == one) for name in names} for one in names]
    assert [outcome.outputs["y"] for outcome in coupled.run(*unit_points)] == list(range(1, 13))
    assert_near(coupled.analyse(), norm.sf(3.059412))


@pytest.mark.parametrize("method", METHODS)
def test_hard_case_21_the_solver_is_called_as_often_as_reported(tmp_path, method):
    log = tmp_path / "calls"
    model = OUTPUT | {"command": ["sh", "-c", f"tee -a {log} < deck"]}
    result = couple(tmp_path, model, {"deck": "y {{ x }}\n"}, method=method, max_calls=50).analyse()
    assert 0 < len(log.read_text().splitlines()) == result.calls <= 50

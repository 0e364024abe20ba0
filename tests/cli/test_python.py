"""`pfail.run`."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

import pfail
from tests.support.commands import TRUSS

STUDY = {
    "variables": {
        "x": {"dist": "normal", "mean": 0, "std": 1, "size": 2},
        "c": {"dist": "constant", "value": 2},
    },
    "limit_state": "c - y",
    "method": "monte_carlo",
}


def test_a_callable_runs_here_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    points = []

    def model(x, c):
        points.append((type(x), type(c)))
        return {"y": x.sum()}

    result = pfail.run(STUDY, model=model, target_cov=0.1)
    assert abs(result.pf - norm.sf(np.sqrt(2))) < 4 * result.cov * result.pf
    assert (len(points), set(points)) == (result.calls, {(np.ndarray, float)})
    assert list(tmp_path.iterdir()) == []


def test_a_method_may_come_with_options():
    method = {"name": "moving_particles", "particles": 20}
    assert pfail.run(STUDY | {"limit_state": "c - x[0]"}, method=method).details.particles == 20


def test_a_callable_stands_in_for_the_script_and_its_error_stops_the_study():
    with pytest.raises(pfail.StudyFailed, match=r"q=.*ZeroDivisionError"):
        pfail.run(TRUSS, model=lambda **_: 1 / 0, method="monte_carlo")


def test_an_output_without_a_model_is_refused():
    with pytest.raises(pfail.StudyError, match="limit_state"):
        pfail.run(STUDY)


def test_a_script_without_a_main_guard_can_use_the_cluster(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import pfail\nresult = pfail.run({str(TRUSS)!r}, method='monte_carlo', max_calls=9, workers=1)\n"
        "print(result.model_dump_json())"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=240)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["calls"] == 9

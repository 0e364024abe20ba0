import os
import pickle
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from pfail_schemas.bundles import BadBundle, bundle_hash, pack
from pfail_schemas.models import PythonModel
from pfail_workers.tasks import BundleMissing, WorkerTrouble, run_block, run_points
from tests.support.waiting import is_running, wait_until

MOODY = """
    import ctypes, os, sys, time

    def f(x):
        print("iterating at", x)
        match x:
            case 1: raise ValueError("mesh is tangled")
            case 2: ctypes.string_at(0)
            case 3: os._exit(7)
            case 4: sys.exit("licence lost")
            case 5: return {"y": float("nan")}
            case 6: return {"z": 1.0}
            case 7: return {"y": "1.5"}
            case 8: return 1.5
            case 9: return {"y": 1j}
            case 10: return {"y": [[1.0, 2.0]]}
            case 11:
                while True: os.write(1, b"flood\\xff\\n" * 1000)
        return {"y": x, "pid": os.getpid(), "label": "ok", "both": [x, 1], "spare": float("inf")}
"""

HANGS_WITH_CHILDREN = """
    import os, pathlib, subprocess, time

    def f(x):
        if x:
            children = [subprocess.Popen(["sleep", "600"], start_new_session=new) for new in (False, True)]
            report = pathlib.Path(os.environ["REPORT"])
            draft = report.with_suffix(".draft")
            draft.write_text(" ".join(map(str, [os.getcwd(), os.getpid(), *(c.pid for c in children)])))
            draft.rename(report)
            time.sleep(600)
        return {"y": x}
"""


@pytest.fixture
def bundled(tmp_path):
    def build(source, **options):
        (tmp_path / "solver.py").write_text(dedent(source))
        model = PythonModel(python="solver.py:f", **options)
        archive = pack(model, tmp_path)
        return model.model_copy(update={"bundle": bundle_hash(archive)}), archive

    return build


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.setenv("REPORT", str(tmp_path / "report"))
    return tmp_path / "report"


def run(bundle, *values, **options):
    model, archive = bundle
    return run_points(model, [{"x": x} for x in values], ["y"], archive, **options)


def leftovers(report):
    folder, *pids = report.read_text().split()
    return [pid for pid in pids if is_running(int(pid))] + [folder] * Path(folder).exists()


def test_numbers_come_back_exactly_from_one_warm_process(bundled):
    first, second = run(bundled(MOODY), 0.1 + 0.2) + run(bundled(MOODY), -5e-324)
    assert (first.outputs["y"], second.outputs["y"]) == (0.1 + 0.2, -5e-324)
    assert first.outputs["pid"] == second.outputs["pid"] != os.getpid()
    assert set(first.outputs) == {"y", "pid", "both"}
    assert first.outputs["both"] == [0.1 + 0.2, 1]
    assert first.worker.endswith(f":{os.getpid()}")
    assert first.duration > 0


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (1, 'ValueError: mesh is tangled\n  File "solver.py", line 7, in f'),
        (2, "killed by SIGSEGV"),
        (3, "exited with status 7"),
        (4, "SystemExit: licence lost"),
        (5, "gave nan for y"),
        (6, "no output 'y', only ['z']"),
        (7, "'y' is '1.5', and must be a number"),
        (8, "return a dict"),
        (9, "must be a number"),
        (10, "must be a number"),
    ],
)
def test_a_failure_is_a_value_and_harms_only_its_own_run(bundled, x, reason):
    failed, after = run(bundled(MOODY), x, 0.5)
    assert reason in failed.error
    assert failed.outputs == {}
    assert failed.log.startswith(f"iterating at {x}.0")
    assert (after.error, after.outputs["y"]) == (None, 0.5)


def test_a_model_that_floods_its_log_still_times_out(bundled):
    (failed,) = run(bundled(MOODY, timeout=0.3), 11)
    assert "timed out after 0.3 s" in failed.error
    assert 0 < len(failed.log) <= 4000


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import absent_library\ndef f(x): ...", "solver.py could not be loaded: ModuleNotFoundError"),
        ("def f(x): open('/dev/full', 'wb', 0).write(b'1')", "found a disk full"),
    ],
)
def test_a_missing_library_or_a_full_disk_is_no_failed_run(bundled, source, reason):
    with pytest.raises(WorkerTrouble, match=reason):
        run(bundled(source), 0)


def test_a_run_is_retried_as_often_as_allowed(bundled):
    source = "calls = []\ndef f(x):\n calls.append(x)\n return {'y': 1 / (calls.count(x) > x)}"
    mended, hopeless = run(bundled(source, retries=2), 2, 3)
    assert (mended.attempts, mended.error) == (3, None)
    assert hopeless.attempts == 3
    assert "ZeroDivisionError" in hopeless.error


def test_each_run_has_its_own_folder_with_the_files_and_no_secrets(bundled, tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_ADMIN_TOKEN", "secret")
    monkeypatch.setenv("LM_LICENSE_FILE", "licence.dat")
    (tmp_path / "factor.txt").write_text("3")
    (tmp_path / "sibling.py").write_text("OFFSET = 100")
    source = """
        import os, sibling

        def f(x):
            open("result.txt", "x").close()
            assert "PFAIL_ADMIN_TOKEN" not in os.environ and "LM_LICENSE_FILE" in os.environ
            return {"y": (x * int(open("factor.txt").read())).sum() + sibling.OFFSET}
    """
    outcomes = run(bundled(source, files=["*.txt"]), [1.0, 2.0], [3.0, 4.0])
    assert [outcome.error or outcome.outputs for outcome in outcomes] == [{"y": 109}, {"y": 121}]


def test_a_bundle_is_sent_once_and_checked(bundled):
    model, archive = bundled("def f(x): return {'y': -x}")
    with pytest.raises(BundleMissing):
        run((model, None), 1)
    with pytest.raises(BadBundle):
        run((model, archive + b" "), 1)
    run((model, archive), 1)
    assert run((model, None), 2)[0].outputs == {"y": -2}


def test_a_block_fails_row_by_row(bundled):
    source = "import numpy as np\ndef f(x, v): return {'y': np.sqrt(x) + v.sum(axis=1)}"
    model, archive = bundled(source, vectorized=True, retries=1)
    x = np.arange(200_000.0)
    x[7] = -1
    block = run_block(model, {"x": x, "v": np.ones((len(x), 2))}, ["y"], archive)
    assert block.errors == {7: "the model gave nan for y"}
    np.testing.assert_array_equal(np.delete(block.outputs["y"], 7), np.sqrt(np.delete(x, 7)) + 2)


def test_a_point_that_raises_fails_alone(bundled):
    model, archive = bundled(
        "def f(x):\n    assert (x % 40 != 7).all()\n    return {'y': x}", vectorized=True
    )
    block = run_block(model, {"x": np.arange(100.0)}, ["y"], archive)
    assert sorted(block.errors) == [7, 47, 87]
    assert np.nansum(block.outputs["y"]) == sum(range(100)) - 7 - 47 - 87


def test_a_block_is_not_filled_from_one_number(bundled):
    model, archive = bundled("def f(x): return {'y': x.max()}", vectorized=True)
    block = run_block(model, {"x": np.arange(3.0)}, ["y"], archive)
    assert list(block.errors) == [0, 1, 2]
    assert "one for each point" in block.errors[0]


def test_cancelling_kills_the_tree_and_keeps_finished_runs(bundled, report):
    outcomes = run(bundled(HANGS_WITH_CHILDREN), 0, 1, 0, cancelled=report.exists)
    assert [outcome.outputs for outcome in outcomes] == [{"y": 0}]
    assert leftovers(report) == []


def test_nothing_outlives_a_killed_worker(bundled, report):
    model, archive = bundled(HANGS_WITH_CHILDREN)
    task = "import pickle, sys, pfail_workers.tasks as t; t.run_points(*pickle.load(sys.stdin.buffer))"
    with subprocess.Popen([sys.executable, "-c", task], stdin=subprocess.PIPE) as worker:
        try:
            pickle.dump((model, [{"x": 1}], ["y"], archive), worker.stdin)
            worker.stdin.close()
            wait_until(report.exists, "the model runs")
            assert len(leftovers(report)) == 4
        finally:
            worker.kill()
    wait_until(lambda: not leftovers(report), "the model's processes and folder are gone")

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from pfail_workers import disk
from pfail_workers.tasks import WorkerTrouble
from tests.support.waiting import is_running, wait_until
from tests.workers.studies import NORMAL, couple

MOODY = """
    #!/bin/sh
    scatter() {
        sleep 600 & echo $! >> $1.draft
        setsid sleep 600 & echo $! >> $1.draft
        (setsid sh -c 'sleep 600 & echo $!' >> $1.draft)
        echo $$ >> $1.draft; mv $1.draft $1
    }
    echo "case $(cat case)"
    case $(cat case) in
        1) kill -SEGV $$ ;;
        2) echo 1 > out; printf 'L\\344nge' >&2; exit 7 ;;
        3) exit 0 ;;
        4) head -c 1000 /bin/sh > out; exit 0 ;;
        5) mkfifo out; exit 0 ;;
        6) kill 0 ;;
        7) head -c 30000000 /dev/zero | tr '\\0' x; echo the end; exit 1 ;;
        8) scatter REPORT ;;
        9) scatter REPORT; sleep 600 ;;
        10) no-such-solver; exit ;;
        11) cp case /dev/full; exit ;;
        12) scatter REPORT; yes ;;
    esac
    cp case out
"""


def moody_in(folder, **options):
    model = {"command": "solve.sh", "templates": ["case"], "outputs": {"y": {"file": "out", "column": 1}}}
    files = {"solve.sh": MOODY.replace("REPORT", str(folder / "report")), "case": "{{ x : d }}", "out": "99"}
    return couple(folder, model | {"files": ["out"]} | options, files)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moody")
    return moody_in(folder), folder / "report"


@pytest.fixture
def moody(shared):
    return shared[0]


@pytest.fixture
def report(shared):
    shared[1].unlink(missing_ok=True)
    return shared[1]


def survivors(report):
    pids = report.read_text().split()
    assert len(pids) == 4
    return [pid for pid in pids if is_running(int(pid))]


def folder_of(outcome):
    return Path(outcome.error.rpartition("Its folder is ")[2])


@pytest.mark.parametrize(
    ("x", "reason", "status"),
    [
        (1, "killed by SIGSEGV", 139),
        (2, "exited with status 7", 7),
        (3, "cannot read y from out: the solver wrote no such file", 0),
        (4, "cannot read y from out", 0),
        (5, "no such file", 0),
        (6, "killed by SIGTERM", 143),
    ],
)
def test_a_failure_harms_only_its_own_run(moody, x, reason, status):
    failed, after = moody.run(x, 0)
    assert reason in failed.error
    assert (failed.exit_status, failed.log[:6]) == (status, f"case {x}")
    assert (folder_of(failed) / "case").read_text() == str(x)
    assert after.outputs == {"y": 0}


def test_a_log_may_be_latin_1(moody):
    assert moody.run(2)[0].log == "case 2\nLänge"


def test_a_flood_is_capped_in_the_record_and_on_disk(moody):
    (failed,) = moody.run(7)
    assert failed.log.endswith("xthe end\n")
    assert len(failed.log) <= 4000
    assert (folder_of(failed) / "pfail.log").stat().st_size == 2**20


def test_children_end_with_their_run(moody, report):
    assert moody.run(8)[0].outputs == {"y": 8}
    assert survivors(report) == []


def test_a_cancel_kills_the_tree(moody, report):
    assert [outcome.outputs for outcome in moody.run(0, 9, 0, cancelled=report.exists)] == [{"y": 0}]
    assert survivors(report) == []


def test_a_time_out_kills_the_tree_even_in_a_flood(tmp_path):
    hung, after = moody_in(tmp_path, timeout=1.5).run(12, 0)
    assert "timed out after 1.5 s" in hung.error
    assert survivors(tmp_path / "report") == []
    assert after.outputs == {"y": 0}


def test_no_solver_outlives_a_killed_worker(moody, report, tmp_path):
    task = "import pickle, sys, pfail_workers.tasks as t; t.run_points(*pickle.load(sys.stdin.buffer))"
    environment = os.environ | {"PFAIL_HOME": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", task], stdin=subprocess.PIPE, env=environment) as worker:
        try:
            pickle.dump((moody.study.model, [{"x": 9}], ["y"], moody.archive), worker.stdin)
            worker.stdin.close()
            wait_until(report.exists, "the solver runs")
            assert len(survivors(report)) == 4
            assert any((tmp_path / "runs").iterdir())
        finally:
            worker.kill()
    wait_until(lambda: not survivors(report) and not any((tmp_path / "runs").iterdir()), "all is gone")


@pytest.mark.parametrize(("x", "reason"), [(10, "no-such-solver"), (11, "disk full")])
def test_what_a_script_lacks_is_no_failed_run(moody, x, reason):
    with pytest.raises(WorkerTrouble, match=reason):
        moody.run(x)


def test_a_missing_program_is_no_failed_run(tmp_path):
    with pytest.raises(WorkerTrouble, match="no-such-solver cannot be started"):
        couple(tmp_path, {"command": "no-such-solver -i deck", "on_error": "safe"}).run(0)


def test_a_nearly_full_disk_is_trouble_even_if_the_solver_is_silent(tmp_path, monkeypatch):
    disk.check_space(tmp_path, b"")
    monkeypatch.setattr(
        os, "statvfs", lambda _: os.statvfs_result((4096, 4096, 10**6, 3, 3, 0, 0, 0, 0, 255))
    )
    with pytest.raises(WorkerTrouble, match="disk is full"):
        disk.check_space(tmp_path, b"")


@pytest.mark.parametrize("keep", [False, True])
def test_a_retry_starts_afresh_and_successful_folders_go_unless_kept(tmp_path, monkeypatch, keep):
    monkeypatch.setenv("PFAIL_HOME", str(tmp_path / "home"))
    script = f"mkdir fresh || exit 2; mkdir {tmp_path}/tried && exit 1; echo y=5; echo y=6 >&2"
    model = {"command": ["sh", "-c", script], "outputs": {"y": {"regex": "y=(.*)"}}, "retries": 3}
    (outcome,) = couple(tmp_path, model | {"keep_folders": keep}).run(0)
    assert (outcome.attempts, outcome.outputs) == (2, {"y": 5})
    kinds = sorted(path.parent.name.split("-")[0] for path in tmp_path.glob("home/runs/*/*/inputs.json"))
    assert kinds == ["failed"] + ["run"] * keep


def test_a_script_trades_json_and_gets_its_files(tmp_path):
    script = """
        import json, steel
        x = json.load(open("inputs.json"))["x"]
        json.dump({"y": x[0], "z": [steel.E, int(open("mesh/n").read())], "note": "ok"}, open("outputs.json", "w"))
    """
    files = {"solve.py": script, "steel.py": "E = 210", "mesh/n": "4"}
    model = {"command": "{python} solve.py", "files": ["mesh"]}
    (outcome,) = couple(tmp_path, model, files, variables={"x": NORMAL | {"size": 2}}).run([0.1 + 0.2, 1])
    assert outcome.outputs == {"y": 0.1 + 0.2, "z": [210, 4]}


def test_a_dakota_driver_works_unchanged(tmp_path):
    driver = """
        #!/bin/sh
        cat "$1"
        awk '$2 == "a" {a = $1} $2 == "v_2" {v = $1}
             END {if (a < 0) print "Fail"; else printf "%.17g m\\n%.17g\\n", a, a * v}' "$1" > "$2"
    """
    model = {"command": "./driver.sh", "protocol": "dakota", "outputs": ["m", "y"]}
    coupled = couple(
        tmp_path, model, {"driver.sh": driver}, variables={"a": NORMAL, "v": NORMAL | {"size": 2}}
    )
    good, failed = coupled.run({"a": 1 / 3, "v": [0, 2]}, {"a": -1, "v": [0, 2]})
    assert good.outputs == {"m": 1 / 3, "y": 2 / 3}
    assert "reported a failure" in failed.error
    values, tags = zip(*map(str.split, failed.log.splitlines()), strict=True)
    assert " ".join(tags) == (
        "variables a v_1 v_2 functions ASV_1:m ASV_2:y derivative_variables DVV_1:a DVV_2:v_1 DVV_3:v_2 "
        "analysis_components eval_id metadata"
    )
    assert list(map(float, values[:12])) == [3, -1, 0, 2, 2, 1, 1, 3, 1, 2, 3, 0]

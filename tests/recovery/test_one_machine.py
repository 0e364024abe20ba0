"""`pfail run` and `pfail serve`, each with its own cluster, are killed, interrupted and starved."""

import csv
import io
import json
import resource
import signal
import time

import psutil
import pytest

import pfail
from pfail_services.cluster.job import OVERRUN_SECONDS
from pfail_services.settings import Settings
from pfail_services.store import Store
from tests.recovery.solver import Solver, stored
from tests.services.studies import TEAM, ended
from tests.support.commands import Part, command, pfail_command, serving
from tests.support.waiting import wait_until


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_HOME", str(tmp_path))
    with Store.open(Settings()) as store:
        yield store


def running(solver):
    return Part(command("run", solver.path, "--workers", 2), solver.folder / "run.log")


def only_study(store):
    (study,) = store.studies.page(TEAM).items
    return study.id


def test_running_a_killed_run_again_continues_it(store, tmp_path):
    solver = Solver(tmp_path, hold_after=18)
    with running(solver) as run:
        solver.wait_for_a_random_moment("run")
        run.kill()
        solver.wait_until_gone()
        before = stored(store, only_study(store))
        solver.open_gate()
        run.start()
        run.process.wait(120)
    solver.assert_recovered(store, only_study(store), before)


def test_a_killed_server_resumes_its_study(store, tmp_path):
    solver = Solver(tmp_path, hold_after=18)
    with serving(tmp_path, workers=2) as server, pfail.Client(server.url, server.token) as client:
        study_id = client.submit(solver.path).id
        solver.wait_for_a_random_moment("serve")
        server.process.kill()
    solver.wait_until_gone()
    before = stored(store, study_id)
    solver.open_gate()
    with serving(tmp_path, workers=2):
        ended(store, study_id)
    solver.assert_recovered(store, study_id, before)


def test_ctrl_c_stops_the_tree_keeps_every_run_and_says_how_to_continue(store, tmp_path):
    solver = Solver(tmp_path, hold_after=10, method="monte_carlo", max_calls=20)
    with running(solver) as run:
        solver.wait_until_held(2)
        run.process.send_signal(signal.SIGINT)
        assert run.process.wait(60) == 130
    study_id = only_study(store)
    assert not solver.live_pids
    assert f"pfail resume {study_id}" in run.log.read_text()
    assert len(stored(store, study_id)) == len(solver.calls) - 2
    solver.open_gate()
    resumed = json.loads(pfail_command("resume", study_id, "--max-calls", 30, "--json").stdout)
    assert resumed["calls"] == len(solver.calls) - 2 == 30
    assert resumed["provenance"]["study"]["max_calls"] == 30


def test_a_failed_run_is_shown_and_exported_and_resuming_tries_it_again(store, tmp_path):
    body = f'[ -e "{tmp_path}/licence" ] || {{ echo "=no licence"; exit 7; }}'
    solver = Solver(tmp_path, body=body, method="monte_carlo", max_calls=4)
    failed = pfail_command("run", solver.path, "--workers", 1)
    study_id = only_study(store)
    assert failed.returncode == 1
    assert f"pfail show {study_id} --failed" in failed.stderr
    shown = pfail_command("show", study_id, "--failed").stdout
    for detail in (f"x={solver.calls[0]!r}", "exit status: 7", "=no licence"):
        assert detail in shown
    (tmp_path / "licence").touch()
    assert json.loads(pfail_command("resume", study_id, "--workers", 1, "--json").stdout)["failed_calls"] == 0
    rows = list(csv.DictReader(io.StringIO(pfail_command("export", study_id).stdout)))
    assert [float(row["x"]) for row in rows] == solver.calls
    assert [row["exit_status"] for row in rows] == ["7", "", "", "", ""]


def test_a_full_disk_stops_the_run_and_loses_nothing(store, tmp_path):
    solver = Solver(tmp_path, hold_after=10, method="monte_carlo", max_calls=40)
    with running(solver) as run:
        solver.wait_until_held(2)
        started = solver.calls
        time.sleep(OVERRUN_SECONDS)  # Until then a job would go on to the other quick runs that it was given.
        # Room for a small file, and none at the end of the database's log.
        psutil.Process(run.process.pid).rlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        wait_until(lambda: "disk has room" in run.log.read_text(), "it says what is wrong")
        solver.open_gate()
        assert run.process.wait(60) == 1
        assert "Traceback" not in run.log.read_text()
        before = stored(store, only_study(store))
        assert solver.calls == started and len(before) <= len(started) - 2
        run.start()
        run.process.wait(120)
    solver.assert_recovered(store, only_study(store), before)
    assert len(solver.calls) == 40
    assert not list((tmp_path / "unstored").iterdir())

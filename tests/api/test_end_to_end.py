"""The roof truss through a real server, its coordinator and four Dask workers."""

import json
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import pfail
from tests.support.commands import ROOT, TRUSS, pfail_command, serving
from tests.support.waiting import is_running, wait_until

REFERENCE = json.loads((ROOT / "benchmarks/problems/references.json").read_text())["roof_truss"]
STANDARD_ERRORS = 4

# Slow enough that a batch is worth sharing, and it says which worker ran it: its keeper's parent.
SOLVER = """
import psutil, time, truss

WORKER = psutil.Process().parent().ppid()

def analyse(**point):
    time.sleep({seconds})
    return truss.analyse(**point) | {{"pid": WORKER}}
"""


@pytest.fixture
def client(server):
    with pfail.Client(server.url, server.token) as client:
        yield client


def truss_with(folder, solver, more=""):
    shutil.copy(TRUSS.with_name("truss.py"), folder)
    (folder / "solver.py").write_text(solver)
    (folder / "study.yaml").write_text(
        TRUSS.read_text().replace("truss.py", "solver.py").replace("target_cov: 0.02", "target_cov: 0.05")
        + more
    )
    return folder / "study.yaml"


def follow(study):
    events = list(study.events())
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    statuses = [event.status for event in events if event.kind == "status"]
    assert statuses == ["queued", "running", "finished"], events[-1].error
    assert any(event.progress.calls for event in events if event.kind == "progress")
    return study.result()


def assert_right(result):
    assert abs(result.pf - REFERENCE["pf"]) < STANDARD_ERRORS * result.cov * max(result.pf, REFERENCE["pf"])
    assert len(result.sensitivity.gradient) == 12
    for derivative in result.sensitivity.gradient:
        truth, _ = REFERENCE["gradient"][derivative.variable][derivative.parameter]
        assert abs(derivative.value - truth) < STANDARD_ERRORS * derivative.std_error, derivative


def most_processes_in_a_round(evaluations):
    """After the first round, which is the initial design or the initial particles."""
    rounds = defaultdict(set)
    for evaluation in evaluations:
        if evaluation.round > 1:
            rounds[evaluation.round].add(evaluation.outputs["pid"])
    return max(map(len, rounds.values()))


def assert_same_with_one_worker(result, path, home):
    alone = json.loads(pfail_command("run", path, "--workers", 1, "--json", PFAIL_HOME=home).stdout)
    assert alone["reused"] == 0
    assert alone == result.model_dump(mode="json")


def test_meta_is_refines_on_several_workers_and_one_worker_agrees(client, tmp_path):
    path = truss_with(tmp_path, SOLVER.format(seconds=0.02), "method: meta_is\n")
    study = client.submit(path)
    result = follow(study)
    assert result.converged
    assert result.cov <= 0.05
    assert_right(result)
    evaluations = list(study.evaluations())
    assert len(evaluations) == result.calls
    assert most_processes_in_a_round(evaluations[: result.details.design_size]) > 1
    assert_same_with_one_worker(result, path, tmp_path / "home")


def test_particles_move_on_several_workers_and_one_worker_agrees(client, tmp_path):
    method = "method: {name: moving_particles, particles: 40, burn_in: 5}\n"
    path = truss_with(tmp_path, SOLVER.format(seconds=0.002), method)
    study = client.submit(path)
    result = follow(study)
    assert_right(result)
    assert most_processes_in_a_round(study.evaluations()) > 1
    assert_same_with_one_worker(result, path, tmp_path / "home")


def test_a_model_that_raises_fails_its_study_and_the_service_goes_on(client, tmp_path):
    study = client.submit(
        truss_with(tmp_path, "def analyse(q, **rest): raise ValueError(f'buckled under {q}')")
    )
    with pytest.raises(pfail.StudyFailed, match=r"(?s)q=([\d.]+), l=.*ValueError: buckled under \1\n"):
        study.wait()
    assert study.info().status == "failed"
    assert "buckled" in next(study.evaluations()).error
    assert client.submit(TRUSS, method="monte_carlo", max_calls=20).wait().calls == 20


def test_cancelling_stops_the_model(client, server, tmp_path):
    solver = (
        f"import os, time\ndef analyse(**_):\n open(f'{tmp_path}/{{os.getpid()}}.pid', 'w')\n time.sleep(600)"
    )
    study = client.submit(truss_with(tmp_path, solver))
    wait_until(lambda: list(tmp_path.glob("*.pid")), "the model runs")
    with pytest.raises(TimeoutError):
        study.wait(timeout=0.2)
    assert pfail_command("cancel", study.id, **server.environment).returncode == 0
    with pytest.raises(pfail.StudyFailed, match="cancelled"):
        study.wait()
    wait_until(lambda: not any(is_running(int(f.stem)) for f in tmp_path.glob("*.pid")), "the model is gone")


def test_the_command_line_submits_lists_and_shows(server):
    options = ["--method", "monte_carlo", "--max-calls", 30, "--seed", 7]
    waited = pfail_command("submit", TRUSS, "--wait", "--json", *options, **server.environment)
    assert (waited.returncode, json.loads(waited.stdout)["calls"]) == (3, 30)
    (newest,) = json.loads(pfail_command("list", "--limit", 1, "--json", **server.environment).stdout)
    assert pfail_command("show", newest["id"], "--json", **server.environment).stdout == waited.stdout
    refused = pfail_command("list", PFAIL_URL=server.url, PFAIL_TOKEN="wrong")
    assert refused.returncode == 2
    assert "token is not valid" in refused.stderr


def test_a_follower_outlasts_a_restart_and_a_stopped_server_leaves_no_process(tmp_path):
    gate = tmp_path / "gate"
    solver = f"""
import os, time
def analyse(**_):
    open("{gate}.reached", "w")
    while not os.path.exists("{gate}"): time.sleep(0.02)
    return {{"deflection": 0}}
"""
    with serving(tmp_path, PFAIL_ADMIN_TOKEN="sesame") as first:
        client = pfail.Client(first.url, first.token)
        study = client.submit(truss_with(tmp_path, solver), method="monte_carlo", max_calls=5)
        events = study.events()
        seen = [next(events)]
        wait_until(gate.with_suffix(".reached").exists, "the model runs")
        descendants = psutil.Process(first.process.pid).children(recursive=True)
    assert first.process.returncode == 0
    wait_until(lambda: not any(is_running(process.pid) for process in descendants), "all processes are gone")
    gate.touch()
    with client, ThreadPoolExecutor() as threads:
        latecomer = threads.submit(study.wait, 120)
        with serving(tmp_path, port=first.url.rpartition(":")[2], PFAIL_ADMIN_TOKEN="sesame"):
            seen += events
            assert latecomer.result().calls == 5
    assert [event.id for event in seen] == list(range(1, len(seen) + 1))
    assert seen[-1].status == "finished"

import socket
import subprocess
import sys

import pytest

from pfail_workers.tasks import WorkerTrouble
from tests.support.commands import pfail_command
from tests.workers.studies import NORMAL, couple

SERVER = """
import os, socket, sys, time, aiohttp.web, umbridge

class Beam(umbridge.Model):
    def get_input_sizes(self, config): return [1, 2]
    def get_output_sizes(self, config): return [1, 2]
    def supports_evaluate(self): return True
    def __call__(self, parameters, config):
        (x,), v = parameters
        if x == 101: raise ValueError("no convergence")
        if x == 102: return [[float("nan")], [float("-inf"), 0.0]]
        if x == 103: time.sleep(600)
        if x == 104: os._exit(1)
        return [[x * config.get("scale", 1)], v]

# Left alone, the server would listen on every interface.
run_app, listener = aiohttp.web.run_app, socket.socket(fileno=int(sys.argv[1]))
aiohttp.web.run_app = lambda app, port: run_app(app, sock=listener)
umbridge.serve_models([Beam("forward")], max_workers=8)
"""
VARIABLES = {"x": NORMAL, "v": NORMAL | {"size": 2}}


def serve():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-c", SERVER, str(listener.fileno())]
        server = subprocess.Popen(command, pass_fds=[listener.fileno()])
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    yield url
    server.kill()
    server.wait()


url = pytest.fixture(serve, scope="module", name="url")
doomed_url = pytest.fixture(serve, name="doomed_url")


def bridged(url, variables=VARIABLES, address=None, **options):
    model = {"umbridge": {"url": url} | (address or {}), "outputs": ["y", "w"]} | options
    return couple(None, model, variables=variables)


def at(x):
    return {"v": [1.0, 2.0], "x": x}


def test_outputs_name_each_vector_or_each_number(url):
    assert bridged(url).run(at(0.1 + 0.2))[0].outputs == {"y": 0.1 + 0.2, "w": [1, 2]}
    scaled = bridged(url, address={"config": {"scale": 3}}, outputs=["y", "a", "b"])
    assert scaled.run(at(2))[0].outputs == {"y": 6, "a": 1, "b": 2}


def test_the_order_of_the_inputs_is_part_of_the_model(url):
    swapped = dict(reversed(VARIABLES.items()))
    assert bridged(url, swapped).run(at(5))[0].outputs == {"y": 1, "w": [2, 5]}
    models = [bridged(url), bridged(url, swapped, inputs=["x", "v"]), bridged(url, swapped)]
    first, same, other = (each.study.model.fingerprint() for each in models)
    assert first == same != other


@pytest.mark.parametrize(("x", "reason"), [(101, "model failed: 500"), (102, "gave nan for y")])
def test_the_models_own_failure_is_a_failed_run(url, x, reason):
    failed, after = bridged(url).run(at(x), at(1))
    assert reason in failed.error
    assert after.error is None


def test_a_call_can_time_out_or_be_cancelled(url):
    assert "timed out" in bridged(url, timeout=0.2).run(at(103))[0].error
    answers = iter([False, True])
    assert bridged(url).run(at(103), cancelled=lambda: next(answers)) == []


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            {"inputs": ["x"]},
            r"takes 3 numbers, in vectors of sizes \[1, 2\], but the study's variables hold 1",
        ),
        ({"outputs": ["y"]}, r"sizes \[1, 2\], but outputs names 1"),
        ({"address": {"name": "foward"}}, "Did you mean 'forward'"),
    ],
)
def test_a_model_that_does_not_fit_says_how(url, changes, reason):
    with pytest.raises(WorkerTrouble, match=reason):
        bridged(url, **changes).run(at(1))


def test_a_server_that_goes_down_is_no_failed_run(doomed_url):
    for x in (104, 1):
        with pytest.raises(WorkerTrouble, match="cannot be reached"):
            bridged(doomed_url, on_error="safe").run(at(x))


def test_a_study_runs_on_the_cluster_with_no_bundle(url, tmp_path):
    (tmp_path / "study.json").write_text(bridged(url).study.model_dump_json(exclude_none=True))
    options = ["--method", "monte_carlo", "--max-calls", 20, "--workers", 1, "--json"]
    done = pfail_command("run", tmp_path / "study.json", *options, PFAIL_HOME=tmp_path)
    assert done.returncode == 3, done.stderr
    assert '"calls":20,"reused":0,"failed_calls":0' in "".join(done.stdout.split())

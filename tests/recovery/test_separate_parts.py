"""An API, a coordinator, a scheduler and two workers, each a process of its own, are killed in turn."""

import os
import signal
import socket
from contextlib import ExitStack
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client

import pfail
from pfail_services.settings import Settings
from pfail_services.store import Store
from tests.recovery.solver import Solver, stored
from tests.support.commands import Part, command, serving
from tests.support.waiting import wait_until

SLOTS = 2


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    home = tmp_path_factory.mktemp("parts")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    commands = {
        "scheduler": command("scheduler", "--port", port),
        "worker": command("worker", "--workers", SLOTS),
        "coordinator": command("coordinator"),
    }
    with ExitStack() as stack:
        started = {
            name: stack.enter_context(
                Part(words, home / f"{name}.log", PFAIL_HOME=home, PFAIL_SCHEDULER=address)
            )
            for name, words in commands.items()
        }
        server = stack.enter_context(serving(home, "--no-coordinator"))
        assert not psutil.Process(server.process.pid).children()
        yield SimpleNamespace(
            client=stack.enter_context(pfail.Client(server.url, server.token)),
            store=stack.enter_context(Store.open(Settings(home=home))),
            address=address,
            **started,
        )


def wait_until_nothing_is_published(parts):
    with Client(parts.address, set_as_default=False) as client:
        wait_until(lambda: not client.list_datasets(), "nothing is published")


@pytest.mark.parametrize("victim", ["coordinator", "worker", "scheduler"])
def test_a_study_outlives_a_kill_of_the(victim, parts, tmp_path):
    solver, part = Solver(tmp_path, hold_after=18), getattr(parts, victim)
    study = parts.client.submit(solver.path)
    solver.wait_for_a_random_moment(victim)
    part.kill()
    before = stored(parts.store, study.id)
    if victim != "coordinator":
        solver.wait_until_gone()
    part.start()
    solver.open_gate()
    result = study.wait(120)
    solver.assert_recovered(parts.store, study.id, before)
    if victim == "coordinator":
        assert len(solver.calls) == result.calls
    wait_until_nothing_is_published(parts)
    assert "Traceback" not in parts.coordinator.log.read_text() + parts.worker.log.read_text()


def test_a_killed_solver_is_tried_again(parts, tmp_path):
    solver = Solver(tmp_path, hold_after=12, model={"retries": 1})
    study = parts.client.submit(solver.path)
    solver.wait_until_held(1)
    child = int((tmp_path / "children").read_text().split()[0])
    os.kill(psutil.Process(child).ppid(), signal.SIGKILL)
    wait_until(lambda: child not in solver.live_pids, "the solver's child is gone")
    before = stored(parts.store, study.id)
    solver.open_gate()
    assert study.wait(120).calls == len(solver.calls) - 1
    solver.assert_recovered(parts.store, study.id, before)


def test_runs_in_flight_outlive_the_coordinator_and_a_cancel_meanwhile_is_carried_out(parts, tmp_path):
    solvers, studies = [], []
    for name in ("kept", "cancelled"):
        (tmp_path / name).mkdir()
        solvers.append(Solver(tmp_path / name, hold_after=0, method="monte_carlo", max_calls=1))
        studies.append(parts.client.submit(solvers[-1].path))
        solvers[-1].wait_until_held(1)
    with Client(parts.address, set_as_default=False) as client:
        wait_until(lambda: len(client.list_datasets()) == SLOTS, "both jobs are published")
    parts.coordinator.kill()
    assert not parts.store.leases.is_held()
    studies[1].cancel()
    solvers[0].open_gate()
    solvers[0].wait_until_gone()
    assert solvers[1].live_pids
    parts.coordinator.start()
    assert studies[0].wait(120).calls == len(solvers[0].calls) == 1
    solvers[1].wait_until_gone()
    wait_until_nothing_is_published(parts)


def test_no_point_is_paid_for_twice_until_the_model_changes(parts, tmp_path):
    solver = Solver(tmp_path, method="monte_carlo", max_calls=6)
    first = parts.client.submit(solver.path)
    assert [first.wait(120).reused, parts.client.submit(solver.path).wait(120).reused] == [0, 6]
    assert first.resume(max_calls=10).wait(120).calls == len(solver.calls) == 10
    script = tmp_path / "solve.sh"
    script.write_text(script.read_text().replace('"y": {{ x }}', '"y": {{ x + 100 }}'))
    changed = parts.client.submit(solver.path).wait(120)
    assert (changed.reused, changed.pf, len(solver.calls)) == (0, 1, 16)

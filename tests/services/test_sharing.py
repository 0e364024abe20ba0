"""Teams on one real cluster, of two plain workers and one with a resource."""

import socket
import sys
from contextlib import ExitStack

import pytest
from distributed import Client
from fastapi.testclient import TestClient

from pfail_api.app import create_app
from pfail_engine.runs import Start
from pfail_schemas.access import NewToken, Team
from pfail_schemas.result import Progress
from pfail_services.cluster.survey import licensed_jobs
from pfail_services.coordinator.engines import Engines
from pfail_services.coordinator.seats import NO_SEAT
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from tests.services.studies import TEAM, LoggingModel, formula, gated, result_of
from tests.support.commands import Part, command
from tests.support.waiting import wait_until


@pytest.fixture
def settings(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    commands = [("scheduler", "--port", port), ("worker", "--workers", 2)]
    commands.append(("worker", "--workers", 1, "--resource", "gpu"))
    with ExitStack() as stack:
        for number, words in enumerate(commands):
            log = tmp_path / f"{number}.log"
            stack.enter_context(Part(command(*words), log, PFAIL_HOME=tmp_path, PFAIL_SCHEDULER=address))
        yield Settings(home=tmp_path, database_url=None, scheduler=address)


def model_in(folder, *body, **needs):
    folder.mkdir()
    return LoggingModel(folder, *body, **needs)


def wait_for_phase(store, team, study_id, words):
    wait_until(lambda: words in str(store.studies.get(team, study_id).progress), f"it says {words!r}")


def test_a_pool_holds_across_a_restart_and_waiting_studies_say_why(settings, tmp_path):
    first, second = (model_in(tmp_path / name, gated(0), licences=["fe"]) for name in "ab")
    with embedded_stack(settings, serve=True) as stack:
        store = stack.store
        first_id = first.submit(store, max_calls=6)
        wait_for_phase(store, TEAM, first_id, "add the licence pool 'fe'")
        store.licences.put("fe", 2)
        first.wait_for_calls(2)
        wait_until(lambda: store.usage.cluster(None).slots == 3, "all workers have joined")
    with Client(settings.scheduler, set_as_default=False) as client:
        assert list(licensed_jobs(client).values()) == [{"fe": 1}] * 2

    with embedded_stack(settings, serve=True) as stack:
        store = stack.store
        store.teams.create(Team(name="other"))
        store.bundles.put("other", second.archive)
        second_id = store.studies.submit("other", second.study(max_calls=6)).id
        wait_for_phase(store, "other", second_id, "a licence of the pool 'fe'")
        wait_until(lambda: store.usage.cluster(None).licences[0].in_use == 2, "the pool is shown as full")
        assert (len(first.calls), len(second.calls)) == (2, 0)
        first.open_gate(), second.open_gate()
        assert result_of(store, first_id).calls == len(first.calls) == 6
        wait_until(lambda: store.studies.get("other", second_id).status == "finished", "it has finished")

        misspelt = model_in(tmp_path / "c", resources=["gpus"]).submit(store)
        wait_for_phase(store, TEAM, misspelt, "no worker fits (they offer gpu)")
        on_gpu = model_in(tmp_path / "d", resources={"gpu": 1})
        assert result_of(store, on_gpu.submit(store, max_calls=6)).calls == 6
        assert len(set(on_gpu.calls)) == 1
        wait_until(lambda: all(team.slot_seconds for team in store.usage.cluster(None).teams), "usage is in")


def test_a_long_queue_takes_few_engines_holds_up_no_other_team_and_is_hidden_from_it(tmp_path):
    settings = Settings(home=tmp_path, database_url=None, scheduler=None, engines=2)
    with embedded_stack(settings, serve=True) as stack:
        store, endless = stack.store, formula(name="secret", limit_state="99 - x", max_calls=10**15)
        store.teams.create(Team(name="busy"))
        queued = [store.studies.submit("busy", endless).id for _ in range(20)]
        assert result_of(store, store.studies.submit(TEAM, formula()).id).converged
        wait_for_phase(store, "busy", queued[-1], NO_SEAT)

        http = TestClient(create_app(store, "root"), headers={"Authorization": "Bearer root"})
        token = store.tokens.create(NewToken(team=TEAM, name="viewer", role="viewer")).token
        whole = http.get("/api/v1/cluster").json()
        own = http.get("/api/v1/cluster", headers={"Authorization": f"Bearer {token}"})
    assert [entry["id"] for entry in whole["queue"]] == queued
    assert (whole["running"], whole["queued"]) == (own.json()["running"], own.json()["queued"]) == (1, 19)
    assert [team["name"] for team in own.json()["teams"]] == [TEAM]
    assert not any(word in own.text for word in ["busy", "secret", *queued])


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps memory.")
def test_an_engine_that_outgrows_its_memory_fails_and_names_the_setting():
    engines = Engines(memory_gb=0.001)
    try:
        with engines.fork() as engine:
            assert isinstance(engine.receive(60), int)
            engine.send((formula(limit_state="99 - x", max_calls=10**7), [], Start()))
            while isinstance(message := engine.receive(60), Progress):
                pass
    finally:
        engines.close()
    assert "PFAIL_ENGINE_MEMORY_GB" in str(message)


def test_needs_are_checked_and_leave_the_fingerprint_alone(tmp_path):
    plain = LoggingModel(tmp_path).study()
    needy = LoggingModel(tmp_path, licences="fe", resources={"memory": 64}).study(priority=3)
    assert needy.model.licences == {"fe": 1}
    assert needy.model.fingerprint() == plain.model.fingerprint()
    for wrong in ({"fe": 0}, {"fe": True}, ["a+b"]):
        with pytest.raises(ValueError, match="licences"):
            LoggingModel(tmp_path, licences=wrong)

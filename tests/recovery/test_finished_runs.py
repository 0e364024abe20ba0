"""One stack in this process meets the troubles that could cost it a finished run."""

import sqlite3
from contextlib import closing

import psutil
import pytest

from pfail_services.cluster import flights
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import StoreUnavailable
from tests.services.studies import TEAM, LoggingModel, ended, evaluations, gated, numbers, result_of
from tests.support.waiting import is_running, wait_until


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def store(home):
    with embedded_stack(Settings(home=home), workers=1, serve=True) as stack:
        yield stack.store


def worker_of(solver):
    return psutil.Process(solver).parents()[1]


def test_fast_runs_are_stored_while_a_slow_one_of_their_job_goes_on(store, tmp_path):
    model = LoggingModel(tmp_path, gated(20))
    study_id = model.submit(store)
    model.wait_for_calls(21)
    wait_until(lambda: len(evaluations(store, study_id)) == 20, "all finished runs are stored")
    worker_of(model.calls[-1]).kill()
    wait_until(lambda: not is_running(model.calls[20]), "the solver is gone")
    model.open_gate()
    assert result_of(store, study_id).calls == len(evaluations(store, study_id)) == 40
    assert len(model.calls) == 41


def test_a_cancel_keeps_the_finished_runs_of_a_job(store, tmp_path):
    model = LoggingModel(tmp_path, gated(20))
    study_id = model.submit(store)
    model.wait_for_calls(21)
    store.studies.cancel(TEAM, study_id)
    wait_until(lambda: not is_running(model.calls[20]), "the solver is gone")
    wait_until(lambda: len(evaluations(store, study_id)) == 20, "all finished runs are stored")


def test_a_workers_trouble_keeps_the_finished_runs_of_its_job(store, tmp_path):
    model = LoggingModel(tmp_path, gated(19), retries=1)
    study_id = model.submit(store)
    model.wait_for_calls(20)
    worker = worker_of(model.calls[-1])
    limits = worker.rlimit(psutil.RLIMIT_NOFILE)
    worker.rlimit(psutil.RLIMIT_NOFILE, (8, limits[1]))  # Too few to start the model again.
    try:
        psutil.Process(model.calls[-1]).kill()
        assert "Too many open files" in ended(store, study_id).error
        assert len(evaluations(store, study_id)) == 19
    finally:
        worker.rlimit(psutil.RLIMIT_NOFILE, limits)
    model.open_gate()
    store.studies.resume(TEAM, study_id)
    assert result_of(store, study_id).calls == len(model.calls) - 1


def test_work_stops_while_the_database_is_gone_and_goes_on_when_it_is_back(store, home, tmp_path, caplog):
    model = LoggingModel(tmp_path, gated(0))
    study_id = model.submit(store)
    model.wait_for_calls(1)
    (home / "pfail.db").rename(home / "elsewhere")
    try:
        with pytest.raises(StoreUnavailable, match="Put it back"):
            store.studies.get(TEAM, study_id)
        wait_until(lambda: "Put it back" in caplog.text, "the coordinator says so")
        model.open_gate()
        wait_until(lambda: list(home.glob("unstored/*.jsonl")), "the run is set aside")
        assert len(model.calls) == 1
    finally:
        (home / "elsewhere").rename(home / "pfail.db")
    assert result_of(store, study_id).calls == len(model.calls) == len(evaluations(store, study_id))


def test_a_replay_that_leaves_the_journal_says_so(store, home, tmp_path):
    study_id = LoggingModel(tmp_path).submit(store)
    first = result_of(store, study_id)
    with closing(sqlite3.connect(home / "pfail.db", timeout=60)) as database, database:
        database.execute("UPDATE rounds SET digest = 'of an older version' WHERE study_id = ?", [study_id])
    store.studies.resume(TEAM, study_id)
    again = numbers(result_of(store, study_id))
    assert again["warnings"].pop()["code"] == "replay_diverged"
    assert again == numbers(first)


def test_a_hung_worker_loses_its_job_to_another(tmp_path, monkeypatch):
    model = LoggingModel(tmp_path, gated(0), timeout=600)
    monkeypatch.setattr(flights, "allowed_seconds", lambda model: model.timeout / 100)
    with embedded_stack(Settings(home=tmp_path), workers=2, serve=True) as stack:
        study_id = model.submit(stack.store, max_calls=1)
        model.wait_for_calls(1)
        worker_of(model.calls[0]).suspend()
        model.open_gate()
        assert result_of(stack.store, study_id).calls == 1
        assert len(model.calls) == 2

"""One serving stack, with real engines, Dask and solvers, takes all these studies in turn."""

import os
import signal

import psutil
import pytest

from pfail_engine.analysis import analyse
from tests.services.studies import TEAM, LoggingModel, ended, evaluations, formula, gated, numbers, result_of
from tests.support.waiting import is_running, wait_until


@pytest.fixture
def store(served):
    return served


def undisturbed(**changes):
    return numbers(analyse(formula(**{"max_calls": 40} | changes)).result)


def test_each_run_is_stored_with_its_worker_and_paid_for_once(store, tmp_path):
    model = LoggingModel(tmp_path, gated(0))
    first = model.submit(store, max_calls=600)
    model.wait_for_calls(2)
    model.open_gate()
    result = result_of(store, first)
    runs = evaluations(store, first)
    assert numbers(result) == undisturbed(max_calls=600)
    assert len(model.calls) == len(runs) == result.calls == 600
    assert all(run.outputs == {"y": run.inputs["x"]} for run in runs)
    assert len({run.worker for run in runs}) == 2
    assert {run.round for run in runs} == set(range(1, result.rounds + 1))
    assert result.provenance.fingerprint == model.study().model.fingerprint()

    again = result_of(store, model.submit(store, max_calls=600))
    assert (result.reused, again.reused, len(model.calls)) == (0, 600, 600)
    assert numbers(again) == numbers(result)


def test_a_model_that_raises_fails_its_study_early_and_the_next_one_runs(store, tmp_path):
    model = LoggingModel(tmp_path, 'print("step 7")\nraise ValueError("the mesh is tangled")')
    failed = ended(store, model.submit(store))
    runs = evaluations(store, failed.id)
    assert failed.status == "failed"
    assert "ValueError: the mesh is tangled" in failed.error
    assert "step 7" in failed.error
    assert any(f"x={run.inputs['x']!r}" in failed.error for run in runs)
    assert len(runs) == len(model.calls) <= 2
    assert numbers(result_of(store, store.studies.submit(TEAM, formula(max_calls=40)).id)) == undisturbed()


def test_failed_runs_count_as_the_study_says_and_a_replay_keeps_them(store, tmp_path):
    model = LoggingModel(tmp_path, 'assert x < 1\nreturn {"y": x}', on_error="failure")
    study_id = model.submit(store)
    result = result_of(store, study_id)
    assert result.failed_calls == result.details.failures == undisturbed()["details"]["failures"] > 0
    store.studies.resume(TEAM, study_id)
    assert numbers(result_of(store, study_id)) == numbers(result)
    assert len(model.calls) == 40


def test_cancelling_kills_the_solvers_and_resuming_repeats_no_stored_run(store, tmp_path):
    model = LoggingModel(tmp_path, gated(10))
    study_id = model.submit(store)
    model.wait_for_calls(11)
    store.studies.cancel(TEAM, study_id)
    hung = model.calls[10]
    wait_until(lambda: not is_running(hung), "the solver is gone")
    store.studies.resume(TEAM, study_id)
    model.open_gate()
    assert numbers(result_of(store, study_id)) == undisturbed()
    assert len(evaluations(store, study_id)) == 40
    assert 41 <= len(model.calls) <= 42  # one killed run a worker


def test_a_vectorized_model_goes_in_blocks_and_a_large_bundle_arrives(store, tmp_path):
    (tmp_path / "mesh").write_bytes(bytes(200_000))
    body = 'assert os.path.getsize("mesh") == 200_000\nreturn {"y": x, "pair": x[:, None] * [1, 2]}'
    model = LoggingModel(tmp_path, body, vectorized=True, files=["mesh"])
    goal = {"max_calls": 20_000, "target_cov": 0.001}
    study_id = model.submit(store, limit_state="1 - (pair[1] - y)", **goal)
    assert numbers(result_of(store, study_id)) == undisturbed(**goal)
    blocks = len(model.calls)
    assert blocks < 100
    assert result_of(store, model.submit(store, **goal)).reused == 20_000
    assert len(model.calls) == blocks


@pytest.mark.parametrize("victim", ["worker", "cluster"])
def test_a_study_outlives_the_death_of(victim, store, tmp_path):
    model = LoggingModel(tmp_path, gated(10))
    study_id = model.submit(store)
    model.wait_for_calls(11)
    solver = model.calls[10]
    _keeper, worker, cluster = psutil.Process(solver).parents()[:3]
    os.kill({"worker": worker, "cluster": cluster}[victim].pid, signal.SIGKILL)
    wait_until(lambda: not is_running(solver), "the solver is gone")
    model.open_gate()
    assert numbers(result_of(store, study_id)) == undisturbed()
    assert len(evaluations(store, study_id)) == 40


def test_an_endless_formula_holds_up_nobody_and_can_be_cancelled(store):
    def engines():
        family = psutil.Process().children()
        return [
            engine for host in family if "engine_host" in host.cmdline()[-1] for engine in host.children()
        ]

    endless = store.studies.submit(TEAM, formula(limit_state="99 - x", max_calls=10**15)).id
    assert result_of(store, store.studies.submit(TEAM, formula()).id).converged
    wait_until(lambda: store.studies.get(TEAM, endless).progress.calls, "it reports progress")
    assert engines()
    store.studies.cancel(TEAM, endless)
    wait_until(lambda: not engines(), "its engine is gone")

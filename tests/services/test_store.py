from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pfail_engine.runs import GoalChange, Request
from pfail_schemas.api import Resumption
from pfail_schemas.details import MonteCarloDetails
from pfail_schemas.errors import StudyError
from pfail_schemas.result import Progress, Result, Sensitivity
from pfail_services.run import Run
from pfail_services.store import BadCursor, Conflict, LeaseLost, NotFound
from pfail_services.store.columns import digest
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.queue import claim_next, withdrawn
from tests.services.studies import TEAM, LoggingModel, evaluations, formula

PROGRESS = Progress(phase="sampling", calls=4, max_calls=10, rounds=1)
RESULT = Result(
    **{
        "method": "monte_carlo",
        "pf": 0.25,
        "cov": 0.9,
        "ci95": (0.01, 0.8),
        "beta": 0.67,
        "converged": False,
    },
    **{"calls": 4, "reused": 0, "failed_calls": 0, "rounds": 1, "warnings": []},
    sensitivity=Sensitivity(),
    details=MonteCarloDetails(samples=4, failures=1),
)


@pytest.fixture
def lease(store):
    return store.leases.acquire(SERVICE_QUEUE, 600)


@pytest.fixture
def start(store, lease):
    claimed = []

    def start():
        store.studies.submit(TEAM, formula())
        claim = claim_next(lease, claimed)
        claimed.append(claim.id)
        return claim

    return start


def run_at(*xs, errors=None):
    x = np.array(xs)
    return Run({"x": x}, {"y": 2 * x}, "host:1", 0.5, errors or {})


def recall(runs, run, outputs=("y",), keep_failures=True):
    key = digest(run.inputs)
    return runs.recall(1, [key], outputs, keep_failures=keep_failures).get(key)


def test_a_study_goes_from_queued_to_its_result(store, start):
    claim = start()
    with pytest.raises(Conflict, match="running"):
        store.studies.result(TEAM, claim.id)
    claim.report(PROGRESS)
    claim.finish(RESULT, {"u": np.eye(2)}, PROGRESS)

    study = store.studies.get(TEAM, claim.id)
    assert (study.status, study.pf, study.converged) == ("finished", 0.25, False)
    assert study.created_at <= study.started_at <= study.ended_at
    assert store.studies.result(TEAM, claim.id) == RESULT
    assert (store.studies.arrays(TEAM, claim.id)["u"] == np.eye(2)).all()
    assert [
        (event.id, event.kind, event.status) for event in store.studies.events(TEAM, claim.id, after=1)
    ] == [
        (2, "status", "running"),
        (3, "progress", "running"),
        (4, "status", "finished"),
    ]
    with pytest.raises(Conflict, match="already finished"):
        store.studies.cancel(TEAM, claim.id)


def test_a_cancelled_study_stays_cancelled_but_keeps_its_runs(store, lease, start):
    claim = start()
    store.studies.cancel(TEAM, claim.id)
    assert withdrawn(lease, [claim.id]) == [claim.id]
    claim.runs("model").record(1, [run_at(1.0)])
    claim.finish(RESULT, {}, PROGRESS)
    assert store.studies.cancel(TEAM, claim.id).status == "cancelled"
    assert len(evaluations(store, claim.id)) == 1


def test_one_key_submits_one_study_however_many_race(store):
    with ThreadPoolExecutor(8) as pool:
        ids = set(
            pool.map(lambda _: store.studies.submit(TEAM, formula(), idempotency_key="k").id, range(16))
        )
    assert ids == {study.id for study in store.studies.page(TEAM).items}
    assert len(ids) == 1
    with pytest.raises(Conflict, match="different study"):
        store.studies.submit(TEAM, formula(seed=1), idempotency_key="k")


def test_pages_hold_each_study_once_and_the_newest_first(store):
    ids = [store.studies.submit(TEAM, formula()).id for _ in range(4)]
    first = store.studies.page(TEAM, limit=2)
    store.studies.submit(TEAM, formula())
    second = store.studies.page(TEAM, cursor=first.next, limit=2)
    assert [study.id for study in first.items + second.items] == ids[::-1]
    assert second.next is None
    with pytest.raises(BadCursor):
        store.studies.page(TEAM, cursor="soon")


def test_another_teams_things_do_not_exist(store, start):
    study_id, bundle = start().id, store.bundles.put(TEAM, b"files")
    assert store.bundles.get(TEAM, bundle) == b"files"
    studies = store.studies
    for read in (studies.get, studies.events, studies.result, studies.cancel, store.evaluations.page):
        with pytest.raises(NotFound):
            read("other", study_id)
    with pytest.raises(NotFound):
        store.bundles.get("other", bundle)
    assert studies.page("other").items == []


def test_a_study_needs_its_bundle(store, tmp_path):
    with pytest.raises(StudyError, match=r"model\.bundle"):
        store.studies.submit(TEAM, LoggingModel(tmp_path).study())


def test_any_text_can_be_an_error(store, start):
    claim = start()
    claim.fail("a\0b\udc80")
    assert store.studies.get(TEAM, claim.id).error == "a\ufffdb?"


def test_a_run_serves_the_same_model_at_exactly_the_same_input(store, start):
    first, second = start(), start()
    first.runs("model").record(1, [run_at(0.1)])
    assert recall(second.runs("changed model"), run_at(0.1)) is None
    assert recall(second.runs("model"), run_at(np.nextafter(0.1, 1))) is None
    assert recall(second.runs("model"), run_at(0.1), outputs=["z"]) is None
    for _ in range(2):
        assert recall(second.runs("model"), run_at(0.1)).outputs["y"] == [0.2]
    assert [[run.reused for run in evaluations(store, claim.id)] for claim in (first, second)] == [
        [False],
        [True],
    ]


def test_a_failed_run_is_replayed_only_by_its_own_study(start):
    first, second = start().runs("model"), start().runs("model")
    first.record(1, [run_at(1.0, errors={0: "diverged"})])
    assert recall(second, run_at(1.0)) is None
    assert recall(first, run_at(1.0), keep_failures=False) is None
    second.record(1, [run_at(1.0)])
    assert recall(first, run_at(1.0)).errors == {0: "diverged"}


def test_a_run_collected_twice_is_stored_once(store, start):
    claim = start()
    claim.runs("model").record(1, [run_at(1.0)])
    claim.runs("model").record_unless_stored(1, [run_at(1.0), run_at(2.0)])
    assert [run.inputs["x"] for run in evaluations(store, claim.id)] == [1.0, 2.0]


def test_blocks_are_paged_point_by_point(store, start):
    claim = start()
    claim.runs("model").record(1, [run_at(1.0, 2.0, 3.0, errors={2: "diverged"}), run_at(4.0)])
    first = store.evaluations.page(TEAM, claim.id, limit=2)
    second = store.evaluations.page(TEAM, claim.id, cursor=first.next, limit=2)
    assert [run.outputs.get("y", run.error) for run in first.items + second.items] == [2, 4, "diverged", 8]
    assert second.next is None


def test_the_journal_holds_rounds_and_changes_of_goal(store, lease, start):
    claim = start()
    asked, other = Request(1, {"x": np.zeros(2)}), Request(1, {"x": np.ones(2)})
    assert [claim.journal(request) for request in (asked, asked, other)] == [True, True, False]
    with pytest.raises(Conflict, match="still running"):
        store.studies.resume(TEAM, claim.id)
    for change in ({"max_calls": 10**9}, {"target_cov": 0.01}):
        store.studies.cancel(TEAM, claim.id)
        store.studies.resume(TEAM, claim.id, Resumption(**change))
    assert claim_next(lease, []).goal_changes == [GoalChange(1, 0.05, 10**9), GoalChange(1, 0.01, 10**9)]


def test_a_deposed_coordinator_can_write_nothing(store, lease, start):
    claim = start()
    claim.runs("model").record(1, [run_at(1.0)])
    borrower = start()
    assert store.leases.acquire(SERVICE_QUEUE, 600) is None
    lease.renew(-1)
    assert not store.leases.is_held()
    successor = store.leases.acquire(SERVICE_QUEUE, 600)
    for write in (
        lambda: lease.renew(600),
        lambda: claim_next(lease, []),
        lambda: claim.report(PROGRESS),
        lambda: claim.journal(Request(1, {"x": np.zeros(1)})),
        lambda: claim.runs("model").record(1, [run_at(2.0)]),
        lambda: recall(borrower.runs("model"), run_at(1.0)),
        lambda: claim.finish(RESULT, {}, PROGRESS),
        lambda: claim.fail("late"),
    ):
        with pytest.raises(LeaseLost):
            write()
    assert claim_next(successor, []).id == claim.id


def test_only_the_study_of_a_killed_run_is_cleared_away(store):
    queues = {"run-killed": -300, "run-alive": 600, SERVICE_QUEUE: -300}
    ids = [store.studies.submit(TEAM, formula(), queue=queue).id for queue in queues]
    for queue, seconds in queues.items():
        store.leases.acquire(queue, seconds)
    store.leases.clear_abandoned(120)
    assert [store.studies.get(TEAM, study_id).status for study_id in ids] == ["failed", "queued", "queued"]

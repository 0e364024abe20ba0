"""What a coordinator that was frozen past its lease can do to its successor: nothing."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pfail_services.store import LeaseLost, Store, StoreUnavailable
from pfail_services.store.events import change_status
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.queue import claim_next
from tests.services.studies import TEAM, formula


def test_a_write_that_froze_midway_blocks_no_successor_and_never_commits(postgres):
    with Store(postgres.new_database()) as store, ThreadPoolExecutor() as pool:
        study_id = store.studies.submit(TEAM, formula()).id
        frozen = store.leases.acquire(SERVICE_QUEUE, -1)
        with pytest.raises(StoreUnavailable), frozen.write() as connection:
            change_status(frozen.database, connection, study_id, ("queued",), "failed")
            takeover = pool.submit(lambda: claim_next(store.leases.acquire(SERVICE_QUEUE, 600), []))
            assert takeover.result(20).id == study_id
        assert store.studies.get(TEAM, study_id).status == "running"


def test_one_of_many_standbys_takes_over(store):
    def attempt(_):
        try:
            return store.leases.acquire(SERVICE_QUEUE, 600)
        except StoreUnavailable:  # Evicted by a rival. A coordinator tries again.
            return attempt(_)

    store.leases.acquire(SERVICE_QUEUE, -1)
    with ThreadPoolExecutor(4) as pool:
        assert [lease.token for lease in pool.map(attempt, range(4)) if lease] == [2]


def test_a_lease_that_may_have_lapsed_is_confirmed_with_the_database(store):
    lease = store.leases.acquire(SERVICE_QUEUE, 0.01)
    time.sleep(0.02)
    lease.confirm()
    lease.release()
    store.leases.acquire(SERVICE_QUEUE, 600)
    with pytest.raises(LeaseLost):
        lease.confirm()

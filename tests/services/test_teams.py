"""Teams, tokens and registered models, as part of the store's contract."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pfail_schemas.access import NewToken, TeamLimits
from pfail_schemas.registry import NewModel
from pfail_services.store import NotFound, QueueFull
from tests.services.studies import TEAM, formula


def test_racing_submissions_fill_the_queue_exactly(store):
    store.teams.change(TEAM, TeamLimits(max_queued=5))
    with ThreadPoolExecutor(12) as pool:
        attempts = [pool.submit(store.studies.submit, TEAM, formula()) for _ in range(24)]
    assert [type(each.exception()) for each in attempts].count(QueueFull) == 19
    assert len(store.studies.page(TEAM).items) == 5


def test_racing_registrations_each_get_a_version(store):
    def register(number):
        return store.models.register(TEAM, "ci", NewModel(name="tank", model={"command": f"solve {number}"}))

    with ThreadPoolExecutor(8) as pool:
        assert sorted(each.version for each in pool.map(register, range(8))) == list(range(1, 9))
    assert [each.version for each in store.models.newest(TEAM)] == [8]


def test_a_token_is_active_until_it_expires_or_is_revoked(store):
    brief, lasting = (
        store.tokens.create(NewToken(team=TEAM, name="ci", expires_in_days=days)) for days in (1e-12, 1)
    )
    assert [store.tokens.find(each.token).status for each in (brief, lasting)] == ["expired", "active"]
    assert (
        store.tokens.revoke(lasting.id) == store.tokens.revoke(lasting.id) == store.tokens.find(lasting.token)
    )
    assert store.tokens.find(lasting.token).status == "revoked"


def test_search_takes_text_as_text(store):
    names = ["Roof truss", "100% load", "a_b", None]
    ids = [store.studies.submit(TEAM, formula(name=name), owner=name).id for name in names]

    def found(**filters):
        return [study.name for study in store.studies.page(TEAM, **filters).items]

    assert found(search="TRUSS") == found(search=ids[0]) == found(owner="Roof truss") == ["Roof truss"]
    assert (found(search="%"), found(search="_")) == (["100% load"], ["a_b"])
    assert found(search="\0") == found(owner="\0") == []
    for read in (
        store.teams.get,
        store.tokens.all,
        store.tokens.revoke,
        lambda name: store.models.get(TEAM, name),
    ):
        with pytest.raises(NotFound):
            read("\0")

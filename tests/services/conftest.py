import pytest

from pfail_services.store import Store


@pytest.fixture(params=["sqlite"])
def database_url(tmp_path):
    """A new, empty database of each kind. Every test that uses it is part of the store's contract."""
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture
def store(database_url):
    with Store(database_url) as store:
        yield store

import pytest

from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import Store


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """A new, empty database of each kind. Every test that uses it is part of the store's contract."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture
def store(database_url):
    with Store(database_url) as store:
        yield store


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    """The store of one serving stack, with real engines, Dask and solvers."""
    settings = Settings(home=tmp_path_factory.mktemp("home"), database_url=None, scheduler=None)
    with embedded_stack(settings, workers=2, serve=True) as stack:
        yield stack.store

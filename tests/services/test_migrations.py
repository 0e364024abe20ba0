import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from pfail_services.store import Store, StoreUnavailable
from pfail_services.store.database import REVISION
from pfail_services.store.migrations import configuration
from pfail_services.store.tables import metadata

OPEN_ON_SIGNAL = """
import sys
import pfail_services.store.migrations
from pfail_services.store import Store
print(flush=True)
sys.stdin.read()
assert Store(sys.argv[1]).studies.page("default").items == []
"""


@pytest.fixture
def connection(store, database_url):
    with sa.create_engine(database_url, poolclass=sa.NullPool).connect() as connection:
        yield connection


def test_the_migrations_build_the_schema(connection):
    assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    assert ScriptDirectory.from_config(configuration()).get_heads() == [REVISION]


def test_processes_can_open_a_new_database_at_once(database_url):
    command = [sys.executable, "-c", OPEN_ON_SIGNAL, database_url]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(3)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
    assert [process.wait() for process in processes] == [0, 0, 0]


def test_a_database_from_the_future_is_refused(connection, database_url):
    connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    connection.commit()
    with pytest.raises(StoreUnavailable, match="Upgrade pfail"):
        Store(database_url)


@pytest.mark.parametrize("url", ["nonsense", "sqlite://", "sqlite:///{file}", "sqlite:///{file}/below.db"])
def test_an_unusable_database_is_explained(url, tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("This is not a database. " * 100)
    with pytest.raises(StoreUnavailable, match=r"Set PFAIL_|Check that"):
        Store(url.format(file=file))

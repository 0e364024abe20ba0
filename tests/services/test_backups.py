import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import sqlalchemy as sa

from pfail_schemas.access import NewToken, Team
from pfail_services.store import Conflict, Store, backups
from pfail_services.store.database import Database
from pfail_services.store.errors import BadBackup
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.queue import claim_next
from pfail_services.store.tables import leases, metadata
from tests.services.studies import TEAM, evaluations, formula
from tests.services.test_store import PROGRESS, RESULT, run_at
from tests.support.commands import pfail_command


def fill(store):
    """One finished study and one that is running, each with a run."""
    lease, claims = store.leases.acquire(SERVICE_QUEUE, 600), []
    store.teams.create(Team(name="bridges", weight=2))
    store.tokens.create(NewToken(team="bridges", name="nightly", role="viewer"))
    store.bundles.put(TEAM, bytes(range(256)))
    for x in (0.1, 0.2):
        store.studies.submit(TEAM, formula(name="σ_y"))
        claims.append(claim_next(lease, [claim.id for claim in claims]))
        claims[-1].runs("model").record(1, [run_at(x)])
    claims[0].finish(RESULT, {"u": np.eye(2)}, PROGRESS)
    return claims


def contents(url):
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        return {
            table.name: sorted(map(repr, connection.execute(sa.select(table))))
            for table in metadata.sorted_tables
            if table is not leases
        }


@pytest.fixture
def embedded(tmp_path):
    """The URL of a filled SQLite store."""
    url = f"sqlite:///{tmp_path}/pfail.db"
    with Store(url) as store:
        fill(store)
    return url


def test_a_backup_restores_every_row(store, database_url, tmp_path):
    fill(store)
    file, home = tmp_path / "backup.db", tmp_path / "restored"
    assert pfail_command("admin", "backup", file, PFAIL_DATABASE_URL=database_url).returncode == 0
    assert file.stat().st_mode & 0o077 == 0
    assert "Studies in it: 2" in pfail_command("admin", "restore", file, PFAIL_HOME=home).stderr
    assert contents(f"sqlite:///{home}/pfail.db") == contents(database_url)


def test_a_restored_store_carries_on(embedded, store, database_url, tmp_path):
    backups.back_up(embedded, tmp_path / "backup.db")
    backups.restore(database_url, tmp_path / "backup.db")
    assert contents(database_url) == contents(embedded)
    claim = claim_next(store.leases.acquire(SERVICE_QUEUE, 600), [])
    claim.runs("model").record(2, [run_at(0.3)])
    assert [run.inputs["x"] for run in evaluations(store, claim.id)] == [0.2, 0.3]
    assert store.studies.submit(TEAM, formula()).id == store.studies.page(TEAM).items[0].id

    before = contents(database_url)
    with pytest.raises(Conflict, match="replaces nothing"):
        backups.restore(database_url, tmp_path / "backup.db")
    assert contents(database_url) == before


def test_a_backup_is_of_one_moment(store, database_url, tmp_path, monkeypatch):
    running = fill(store)[1]
    before = contents(database_url)

    def write_after_each_table(*_):
        running.runs("model").record(2, [run_at(0.5)])
        store.studies.submit(TEAM, formula())

    monkeypatch.setattr(Database, "continue_numbering", write_after_each_table)
    backups.back_up(database_url, tmp_path / "backup.db")
    assert contents(f"sqlite:///{tmp_path}/backup.db") == before != contents(database_url)


def test_what_is_not_a_whole_backup_is_refused(embedded, tmp_path):
    backups.back_up(embedded, cut := tmp_path / "cut.db")
    with pytest.raises(BadBackup, match="exists"):
        backups.back_up(embedded, cut)
    os.truncate(cut, cut.stat().st_size // 2)
    (tmp_path / "notes.txt").write_text("Not a database. " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE recipes (name)")
    for name in ("cut.db", "notes.txt", "other.db", "missing.db"):
        with pytest.raises(BadBackup, match=name):
            backups.restore(f"sqlite:///{tmp_path}/new.db", tmp_path / name)
    assert not (tmp_path / "new.db").exists()
    with pytest.raises(BadBackup, match="no store"):
        backups.back_up(f"sqlite:///{tmp_path}/misspelt.db", tmp_path / "empty.db")

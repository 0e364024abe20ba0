"""A backup is a SQLite file, whichever database it came from or goes to."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from pfail_schemas.api import DEFAULT_TEAM
from pfail_services.store.database import Database, sqlite_url
from pfail_services.store.errors import BadBackup, Conflict, StoreUnavailable
from pfail_services.store.tables import leases, metadata, studies, teams

# A lease belongs to a process of the service that was backed up.
_TABLES = [table for table in metadata.sorted_tables if table is not leases]
_ROWS_AT_ONCE = {"bundles": 1, "results": 4}


def back_up(url: str | sa.URL, path: Path) -> int:
    """Write the store as it is at one moment, while it stays in use. Returns the number of studies."""
    if path.exists():
        raise BadBackup(f"{path} exists, and a backup replaces nothing. Give a new name.")
    with closing(Database(url)) as store, _scratch_file(path.parent) as partial:
        if store.revision() is None:
            raise BadBackup(f"There is no store in {store.address}. Set PFAIL_DATABASE_URL or PFAIL_HOME.")
        store.migrate()
        partial.touch(mode=0o600)
        with closing(Database(sqlite_url(partial))) as backup:
            backup.migrate()
            count = _copy(store, backup)
        partial.replace(path)
        _sync(path.parent)
        return count


def restore(url: str | sa.URL, path: Path) -> int:
    """Fill an empty store, in one transaction. Returns the number of studies."""
    with _scratch_file(None) as copy:  # An older backup is migrated, and the original must not change.
        shutil.copyfile(path, copy)
        with closing(Database(sqlite_url(copy))) as backup:
            if not _is_whole(backup):
                raise BadBackup(f"{path} is damaged, or was not made by `pfail admin backup`. Use another.")
            backup.migrate()
            with closing(Database(url)) as store:
                store.migrate()
                return _copy(backup, store)


def _copy(source: Database, target: Database) -> int:
    with source.snapshot() as reading, target.write() as writing:
        _require_empty(target, writing)
        writing.execute(teams.delete())
        for table in _TABLES:
            query = sa.select(table).execution_options(yield_per=_ROWS_AT_ONCE.get(table.name, 100))
            for rows in reading.execute(query).mappings().partitions():
                writing.execute(table.insert(), [dict(row) for row in rows])
            target.continue_numbering(writing, table)
        return writing.scalar(sa.select(sa.func.count()).select_from(studies)) or 0


def _require_empty(database: Database, connection: sa.Connection) -> None:
    for table in _TABLES:
        rows = sa.select(table).where(teams.c.name != DEFAULT_TEAM if table is teams else sa.true())
        if connection.scalar(sa.select(rows.exists())):
            raise Conflict(
                f"The database {database.address} already has {table.name}, and a restore replaces nothing. "
                "Set PFAIL_DATABASE_URL to a new database, or PFAIL_HOME to a new folder."
            )


def _is_whole(backup: Database) -> bool:
    try:
        with backup.read() as connection:
            sound = connection.scalar(sa.text("PRAGMA integrity_check")) == "ok"
        return sound and backup.revision() is not None
    except StoreUnavailable:
        return False


@contextmanager
def _scratch_file(parent: Path | None) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".pfail-backup-", dir=parent) as folder:
            yield Path(folder, "partial.db")
    except OSError as error:
        raise BadBackup(f"The backup cannot be read or written: {error}. Check its path.") from error


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

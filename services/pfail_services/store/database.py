"""Connections and transactions, and all that differs between SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from pfail_services.store.errors import StoreUnavailable

REVISION = "0001"
"""The newest migration. Knowing it here spares most starts the import of Alembic."""

_LOCK_WAIT_SECONDS = 60
_MIGRATION_LOCK = 0x7066_6169
_CLOCKS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)",
}


class Database:
    def __init__(self, url: str | sa.URL) -> None:
        self.engine = _create_engine(url)
        self._is_sqlite = self.engine.dialect.name == "sqlite"
        self.now = sa.literal_column(_CLOCKS[self.engine.dialect.name], sa.Double)
        self._inode: int | None = None

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN")

    def write(self) -> AbstractContextManager[sa.Connection]:
        # SQLite does not wait for the lock when a reader turns writer, so a writer takes it first.
        return self._transaction("BEGIN IMMEDIATE")

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An insert that has `ON CONFLICT`."""
        return sqlite.insert(table) if self._is_sqlite else postgresql.insert(table)

    def migrate(self) -> None:
        """Bring the schema up to date, in one transaction that other processes wait for."""
        if self._revision() == REVISION:
            return
        from pfail_services.store.migrations import upgrade

        with self.write() as connection:
            if not self._is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            upgrade(connection)

    def _revision(self) -> str | None:
        with self.read() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(
                sa.select(sa.column("version_num")).select_from(sa.table("alembic_version"))
            )

    @contextmanager
    def _transaction(self, sqlite_begin: str) -> Iterator[sa.Connection]:
        self._check_file()
        try:
            with self.engine.begin() as connection:
                if self._is_sqlite:
                    self._inode = self._inode or self._current_inode()
                    connection.exec_driver_sql(sqlite_begin)
                yield connection
        except sa.exc.DatabaseError as error:
            # SQLite reports a damaged file with the base class; the other subclasses are our own bugs.
            if type(error) not in (sa.exc.OperationalError, sa.exc.DatabaseError):
                raise
            raise StoreUnavailable(
                f"The database {self.engine.url} cannot be used: {error.orig}. "
                "Check that it can be reached and written, and that its disk has room."
            ) from error

    def _check_file(self) -> None:
        """SQLite would go on writing to a deleted file, and all of that would be lost."""
        if self._inode is not None and self._current_inode() != self._inode:
            raise StoreUnavailable(
                f"The database {self.engine.url.database} has been moved, deleted or replaced. "
                "Put it back, or restore a copy and start pfail again."
            )

    def _current_inode(self) -> int | None:
        try:
            return Path(self.engine.url.database or "").stat().st_ino
        except OSError:
            return None


def _create_engine(address: str | sa.URL) -> sa.Engine:
    advice = "Set PFAIL_DATABASE_URL to sqlite:///FILE or postgresql+psycopg://USER:PASSWORD@HOST/NAME."
    try:
        url = sa.make_url(address)
        if url.get_backend_name() == "postgresql":
            return sa.create_engine(url, pool_pre_ping=True)
        if url.get_backend_name() != "sqlite" or not url.database or url.database == ":memory:":
            raise StoreUnavailable(f"pfail cannot keep its data in {url}. {advice}")
        Path(url.database).parent.mkdir(parents=True, exist_ok=True)
        engine = sa.create_engine(url, max_overflow=-1, connect_args={"timeout": _LOCK_WAIT_SECONDS})
    except (sa.exc.ArgumentError, ImportError, ValueError) as error:
        raise StoreUnavailable(f"The database's address cannot be used: {error}. {advice}") from error
    except OSError as error:
        raise StoreUnavailable(f"The store's folder cannot be made: {error}. Set PFAIL_HOME.") from error
    sa.event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.isolation_level = None  # The driver's own BEGIN would leave out reads and DDL.
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # When two processes switch a new file to WAL at once, one is refused without waiting.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")

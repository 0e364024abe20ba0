"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from pfail_services.settings import Settings
from pfail_services.store import postgres
from pfail_services.store.errors import StoreUnavailable

REVISION = "0001"
"""The newest migration. Knowing it here spares most starts the import of Alembic."""

_LOCK_WAIT_SECONDS = 60
_CLOCKS = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "CAST(EXTRACT(EPOCH FROM clock_timestamp()) AS DOUBLE PRECISION)",
}


def sqlite_url(path: Path) -> sa.URL:
    return sa.URL.create("sqlite", database=str(path))


def url_of(settings: Settings) -> str | sa.URL:
    if settings.database_url is not None:
        return settings.database_url.get_secret_value()
    return sqlite_url(settings.home / "pfail.db")


class Database:
    def __init__(self, url: str | sa.URL) -> None:
        self.engine = _create_engine(url)
        self._is_sqlite = self.engine.dialect.name == "sqlite"
        self.now = sa.literal_column(_CLOCKS[self.engine.dialect.name], sa.Double)
        self._inode: int | None = None

    @property
    def address(self) -> str:
        """Without the password, which may also be in the query."""
        return str(self.engine.url.set(query={}))

    def close(self) -> None:
        self.engine.dispose()

    def read(self) -> AbstractContextManager[sa.Connection]:
        return self._transaction("BEGIN" if self._is_sqlite else None)

    def snapshot(self) -> AbstractContextManager[sa.Connection]:
        """A read in which every statement sees the same moment."""
        repeatable = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
        return self._transaction("BEGIN" if self._is_sqlite else repeatable)

    def write(self) -> AbstractContextManager[sa.Connection]:
        # SQLite does not wait for the lock when a reader turns writer, so a writer takes it first.
        return self._transaction("BEGIN IMMEDIATE" if self._is_sqlite else postgres.BEGIN_WRITING)

    def lock(self, connection: sa.Connection, name: str, *, shared: bool = False) -> None:
        """Hold a named lock until this write ends. A writer to SQLite is alone anyway."""
        if not self._is_sqlite:
            postgres.lock(connection, name, shared=shared)

    def seize(self, connection: sa.Connection, name: str) -> None:
        """As `lock`, but the writes that hold it are rolled back, since their process may be frozen."""
        if not self._is_sqlite:
            postgres.evict(connection, name)
        self.lock(connection, name)

    def continue_numbering(self, connection: sa.Connection, table: sa.Table) -> None:
        """Have new rows numbered after those that were copied in."""
        if not self._is_sqlite and table.autoincrement_column is not None:
            postgres.continue_numbering(connection, table.autoincrement_column)

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An insert that has `ON CONFLICT`."""
        return sqlite.insert(table) if self._is_sqlite else postgresql.insert(table)

    def migrate(self) -> None:
        """Bring the schema up to date, in one transaction that other processes wait for."""
        if self.revision() == REVISION:
            return
        from pfail_services.store.migrations import upgrade

        with self.write() as connection:
            self.lock(connection, "migration")
            upgrade(connection)

    def revision(self) -> str | None:
        with self.read() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.scalar(
                sa.select(sa.column("version_num")).select_from(sa.table("alembic_version"))
            )

    @contextmanager
    def _transaction(self, opening: str | None) -> Iterator[sa.Connection]:
        self._check_file()
        try:
            with self.engine.begin() as connection:
                if self._is_sqlite:
                    self._inode = self._inode or self._current_inode()
                if opening is not None:
                    connection.exec_driver_sql(opening)
                yield connection
        except sa.exc.TimeoutError as error:
            raise StoreUnavailable(f"The database {self.address} is too busy. Try again.") from error
        except sa.exc.DBAPIError as error:
            if not _is_outage(error):
                raise
            raise StoreUnavailable(
                f"The database {self.address} cannot be used: {error.orig}. "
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


def _is_outage(error: sa.exc.DBAPIError) -> bool:
    """As opposed to a bug of ours."""
    read_only, not_permitted = "25006", "42501"
    return (
        error.connection_invalidated
        or type(error) in (sa.exc.OperationalError, sa.exc.DatabaseError)  # the latter: a damaged file
        or getattr(error.orig, "sqlstate", None) in (read_only, not_permitted)
    )


def _create_engine(address: str | sa.URL) -> sa.Engine:
    advice = "Set PFAIL_DATABASE_URL to sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
    try:
        url = sa.make_url(address)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return postgres.create_engine(url)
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

"""What only PostgreSQL needs: a pool, and locks that can be taken from a frozen process."""

import zlib

import sqlalchemy as sa

_CONNECTIONS = 16
# Without these, a server that vanishes from the network is waited for as long as the kernel likes.
_PATIENCE = {
    "connect_timeout": "10",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
_LOCK_SPACE = 0x7066_6169
_EVICTION = sa.text(
    "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid) "
    "WHERE locktype = 'advisory' AND classid::bigint = :space AND objid::bigint = :key AND granted "
    "AND datname = current_database() AND usename = current_user AND pid <> pg_backend_pid()"
)

BEGIN_WRITING = "SET LOCAL idle_in_transaction_session_timeout = '30s'"
"""So that no process that freezes in a transaction keeps its rows locked for good."""


def create_engine(url: sa.URL) -> sa.Engine:
    url = url.set(drivername="postgresql+psycopg", query=_PATIENCE | dict(url.query))
    return sa.create_engine(url, pool_pre_ping=True, pool_size=_CONNECTIONS, max_overflow=0)


def lock(connection: sa.Connection, name: str, *, shared: bool) -> None:
    take = sa.func.pg_advisory_xact_lock_shared if shared else sa.func.pg_advisory_xact_lock
    connection.execute(sa.select(take(_LOCK_SPACE, _key(name))))


def evict(connection: sa.Connection, name: str) -> None:
    """End the sessions that hold this lock, which rolls their transactions back."""
    connection.execute(_EVICTION, {"space": _LOCK_SPACE, "key": _key(name)})


def continue_numbering(connection: sa.Connection, column: sa.Column[int]) -> None:
    """A sequence does not notice rows that are inserted with their numbers."""
    sequence = sa.func.pg_get_serial_sequence(column.table.name, column.name)
    connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))


def _key(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1

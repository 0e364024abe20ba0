"""Who may coordinate a queue of studies: one holder at a time, by the database's clock."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from pfail_schemas.api import UNENDED
from pfail_services.processes import is_running, this_host
from pfail_services.store.database import Database
from pfail_services.store.errors import LeaseLost
from pfail_services.store.events import change_status
from pfail_services.store.tables import leases, studies

SERVICE_QUEUE = "service"
"""Where submissions go. Any other queue belongs to a single `pfail run`, and ends with it."""

_ABANDONED = "The process that ran this study has gone. Resume it: its finished runs are kept."


@dataclass(eq=False)
class Lease:
    """The token grows with each new holder, which fences off the ones before."""

    database: Database
    queue: str
    token: int
    seconds: float
    renewed_at: float
    """On the wall clock, which unlike the monotonic one counts the time that a machine is suspended."""

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that starts only if this is the newest lease, and never commits after a takeover."""
        with self.database.write() as connection:
            self.database.lock(connection, _lock_of(self.queue), shared=True)
            if connection.scalar(sa.select(leases.c.token).where(self._row)) is None:
                raise LeaseLost
            yield connection

    def renew(self, seconds: float) -> None:
        asked_at = time.time()
        with self.write() as connection:
            connection.execute(
                leases.update().where(self._row).values(expires_at=self.database.now + seconds)
            )
        self.seconds, self.renewed_at = seconds, asked_at

    def confirm(self) -> None:
        """Call before an act that the database cannot fence. It costs nothing while the lease is fresh."""
        if not 0 <= time.time() - self.renewed_at < self.seconds / 2:
            self.renew(self.seconds)

    def release(self) -> None:
        self.renew(0)

    @property
    def _row(self) -> sa.ColumnElement[bool]:
        return sa.and_(leases.c.queue == self.queue, leases.c.token == self.token)


class Leases:
    def __init__(self, database: Database) -> None:
        self._database = database

    def acquire(self, queue: str, seconds: float) -> Lease | None:
        """None while another holds it. A holder that is known to be dead need not be waited for."""
        if self.is_held(queue):
            return None
        now, asked_at = self._database.now, time.time()
        holder = {"expires_at": now + seconds, "host": this_host(), "pid": os.getpid()}
        with self._database.write() as connection:
            self._database.seize(connection, _lock_of(queue))
            token = connection.scalar(
                self._database.insert(leases)
                .values(queue=queue, token=1, **holder)
                .on_conflict_do_update(
                    index_elements=["queue"],
                    set_={"token": leases.c.token + 1, **holder},
                    where=(leases.c.expires_at <= now) | _holder_is_dead(connection),
                )
                .returning(leases.c.token)
            )
        return None if token is None else Lease(self._database, queue, token, seconds, asked_at)

    def is_held(self, queue: str = SERVICE_QUEUE) -> bool:
        held = sa.exists().where(leases.c.queue == queue, leases.c.expires_at > self._database.now)
        with self._database.read() as connection:
            held = held.where(~_holder_is_dead(connection))
            return bool(connection.scalar(sa.select(held)))

    def clear_abandoned(self, silent_seconds: float) -> None:
        """Fail the study of each killed `pfail run`, or it would be listed as running for ever."""
        silent = leases.c.expires_at <= self._database.now - silent_seconds
        with self._database.read() as connection:
            gone = (leases.c.queue != SERVICE_QUEUE) & (silent | _holder_is_dead(connection))
            queues = connection.scalars(sa.select(leases.c.queue).where(gone)).all()
        for queue in queues:
            left = sa.select(studies.c.id).where(studies.c.status.in_(UNENDED), studies.c.queue == queue)
            with self._database.write() as connection:
                self._database.seize(connection, _lock_of(queue))
                if connection.execute(leases.delete().where(leases.c.queue == queue, gone)).rowcount:
                    for study in connection.scalars(left).all():
                        change_status(self._database, connection, study, UNENDED, "failed", error=_ABANDONED)


def _lock_of(queue: str) -> str:
    return f"lease of {queue}"


def _holder_is_dead(connection: sa.Connection) -> sa.ColumnElement[bool]:
    """That can be known only of holders on this host."""
    here = leases.c.host == this_host()
    pids = connection.scalars(sa.select(leases.c.pid).where(here)).all()
    return here & leases.c.pid.in_([pid for pid in pids if not is_running(pid)])

"""Pools of licences, which all teams share."""

import sqlalchemy as sa

from pfail_services.store.database import Database
from pfail_services.store.errors import NotFound
from pfail_services.store.tables import licence_pools


class LicencePools:
    def __init__(self, database: Database) -> None:
        self._database = database

    def sizes(self) -> dict[str, int]:
        with self._database.read() as connection:
            rows = connection.execute(sa.select(licence_pools).order_by(licence_pools.c.name))
            return {row.name: row.size for row in rows}

    def put(self, name: str, size: int) -> None:
        upsert = self._database.insert(licence_pools).values(name=name, size=size)
        with self._database.write() as connection:
            connection.execute(upsert.on_conflict_do_update(index_elements=["name"], set_={"size": size}))

    def remove(self, name: str) -> None:
        with self._database.write() as connection:
            if not connection.execute(licence_pools.delete().filter_by(name=name)).rowcount:
                raise NotFound(f"There is no licence pool {name!r}. `pfail cluster` shows those there are.")

"""Models' files, by the hash of their archive."""

import sqlalchemy as sa

from pfail_schemas.bundles import bundle_hash
from pfail_services.store.database import Database
from pfail_services.store.errors import NotFound
from pfail_services.store.tables import bundles


class Bundles:
    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, team: str, archive: bytes) -> str:
        """Returns the hash by which the team's studies name this bundle."""
        name = bundle_hash(archive)
        insert = self._database.insert(bundles).values(team=team, hash=name, archive=archive)
        with self._database.write() as connection:
            connection.execute(insert.on_conflict_do_nothing())
        return name

    def get(self, team: str, name: str) -> bytes:
        query = sa.select(bundles.c.archive).where(bundles.c.team == team, bundles.c.hash == name)
        with self._database.read() as connection:
            archive: bytes | None = connection.scalar(query)
        if archive is None:
            raise NotFound(f"There is no bundle {name!r}. Upload it to POST /bundles.")
        return archive

"""A team's registered models, each in versions that never change."""

from typing import Any

import sqlalchemy as sa

from pfail_schemas.registry import REFERENCE, NewModel, RegisteredModel
from pfail_services.store.database import Database
from pfail_services.store.errors import NotFound
from pfail_services.store.tables import models, teams

_SHOWN = sa.select(*(models.c[name] for name in RegisteredModel.model_fields))


class Models:
    def __init__(self, database: Database) -> None:
        self._database = database

    def register(self, team: str, owner: str, new: NewModel) -> RegisteredModel:
        """Add a version, unless the newest is just the same."""
        newest = _versions(team, new.name).limit(1)
        with self._database.write() as connection:
            # Registrations take turns at their team's row, so that no two get one number.
            connection.execute(sa.select(teams.c.name).filter_by(name=team).with_for_update(key_share=True))
            before = _read(connection, newest)
            if before and (before[0].model, before[0].description) == (new.model, new.description):
                return before[0]
            row = {"team": team, "owner": owner, "version": before[0].version + 1 if before else 1}
            document = new.model_dump(mode="json", exclude_none=True)
            connection.execute(models.insert().values(**row, **document, created_at=self._database.now))
            return _read(connection, newest)[0]

    def get(self, team: str, reference: str) -> RegisteredModel:
        """`tank` is the newest version, and `tank@3` the third."""
        return self.versions(team, reference, limit=1)[0]

    def versions(self, team: str, reference: str, limit: int | None = None) -> list[RegisteredModel]:
        """The newest first."""
        if match := REFERENCE.fullmatch(reference):
            query = _versions(team, match[1]).limit(limit)
            with self._database.read() as connection:
                if found := _read(connection, query.filter_by(version=int(match[2])) if match[2] else query):
                    return found
        raise NotFound(f"Your team has no model {reference!r}. `pfail models list` shows those it has.")

    def newest(self, team: str) -> list[RegisteredModel]:
        """The newest version of each, by name."""
        other = models.alias()
        last = sa.select(sa.func.max(other.c.version)).where(
            other.c.team == team, other.c.name == models.c.name
        )
        query = _SHOWN.filter_by(team=team, version=last.scalar_subquery()).order_by(models.c.name)
        with self._database.read() as connection:
            return _read(connection, query)


def _versions(team: str, name: str) -> sa.Select[Any]:
    return _SHOWN.filter_by(team=team, name=name).order_by(models.c.version.desc())


def _read(connection: sa.Connection, query: sa.Executable) -> list[RegisteredModel]:
    return [RegisteredModel(**row._asdict()) for row in connection.execute(query)]

"""Teams, and their limits."""

import re

import sqlalchemy as sa

from pfail_schemas.access import SLUG, Team, TeamLimits
from pfail_services.store.database import Database
from pfail_services.store.errors import Conflict, NotFound
from pfail_services.store.tables import teams

_COLUMNS = [teams.c[name] for name in Team.model_fields]


class Teams:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, team: Team) -> Team:
        insert = self._database.insert(teams).values(team.model_dump()).on_conflict_do_nothing()
        with self._database.write() as connection:
            if connection.scalar(insert.returning(teams.c.name)) is None:
                raise Conflict(f"There is already a team {team.name!r}. Change it, or choose another name.")
        return team

    def change(self, name: str, limits: TeamLimits) -> Team:
        """Only the limits that were given."""
        with self._database.write() as connection:
            find_team(connection, name)
            if changes := limits.model_dump(exclude_unset=True):
                connection.execute(teams.update().filter_by(name=name).values(changes))
            return find_team(connection, name)

    def get(self, name: str) -> Team:
        with self._database.read() as connection:
            return find_team(connection, name)

    def all(self) -> list[Team]:
        with self._database.read() as connection:
            return [
                Team(**row._asdict()) for row in connection.execute(sa.select(*_COLUMNS).order_by("name"))
            ]


def find_team(connection: sa.Connection, name: str) -> Team:
    query = sa.select(*_COLUMNS).filter_by(name=name)
    row = connection.execute(query).first() if re.fullmatch(SLUG, name) else None
    if row is None:
        raise NotFound(f"There is no team {name!r}. `pfail admin teams list` shows those there are.")
    return Team(**row._asdict())

"""Where the command line finds teams and tokens: on the server at PFAIL_URL, or else in the store."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING
from urllib.parse import quote

from pfail._http import Connection, connect, items
from pfail.cli.output import say
from pfail.cli.refusals import as_requests, refusing
from pfail_schemas.access import IssuedToken, NewToken, Team, TeamLimits, Token
from pfail_schemas.api import Page

if TYPE_CHECKING:
    from pfail_services.store import Store


@contextmanager
def open_directory() -> Iterator["Store | _Server"]:
    """The server at PFAIL_URL, or else the store itself, which takes no token."""
    if os.environ.get("PFAIL_URL"):
        with closing(connect()) as connection, as_requests():
            yield _Server(connection)
        return
    with administered_store() as store, as_requests():
        yield store


@contextmanager
def administered_store() -> Iterator["Store"]:
    """An operator who has forgotten a setting must not take this machine's store for the cluster's."""
    from pfail_services.settings import Settings
    from pfail_services.store import Store

    settings = Settings()
    if settings.database_url is None:
        say(f"Neither PFAIL_URL nor PFAIL_DATABASE_URL is set, so this is the store in {settings.home}.")
    with Store.open(settings) as store, refusing():
        yield store


class _Server:
    """A server's teams and tokens, in the shape of the store's."""

    def __init__(self, connection: Connection) -> None:
        self.teams, self.tokens = _Teams(connection), _Tokens(connection)


class _Teams:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(self, team: Team) -> Team:
        return Team.model_validate_json(self._connection.once("POST", "/teams", json=team.model_dump()))

    def change(self, name: str, limits: TeamLimits) -> Team:
        path, changes = f"/teams/{quote(name, safe='')}", limits.model_dump(exclude_unset=True)
        return Team.model_validate_json(self._connection.request("PATCH", path, json=changes))

    def all(self) -> list[Team]:
        return list(items(self._connection, "/teams", Page[Team], {}))


class _Tokens:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(self, wanted: NewToken) -> IssuedToken:
        return IssuedToken.model_validate_json(
            self._connection.once("POST", "/tokens", json=wanted.model_dump())
        )

    def all(self, team: str | None) -> list[Token]:
        return list(items(self._connection, "/tokens", Page[Token], {"team": team} if team else {}))

    def revoke(self, token_id: str) -> Token:
        return Token.model_validate_json(
            self._connection.request("DELETE", f"/tokens/{quote(token_id, safe='')}")
        )

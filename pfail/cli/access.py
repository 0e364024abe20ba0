"""`pfail admin teams`, `pfail admin tokens` and `pfail whoami`."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pfail._client import Client, connect, items
from pfail._http import Connection
from pfail.cli.output import plain, print_json, say, stdout, table
from pfail.cli.records import as_requests, refusing
from pfail_schemas.access import IssuedToken, NewToken, Team, TeamLimits, Token
from pfail_schemas.api import Page
from pfail_schemas.reading.record import read_record
from pfail_services.reports.wording import number

if TYPE_CHECKING:
    from pfail_services.store import Store


def create_team(name: str, limits: dict[str, Any]) -> None:
    with _directory() as directory:
        _print_teams([directory.teams.create(read_record(Team, {"name": name, **limits}))])
    say(f"Give it a token with: pfail admin tokens create NAME --team {name}")


def change_team(name: str, limits: dict[str, Any]) -> None:
    with _directory() as directory:
        _print_teams([directory.teams.change(name, read_record(TeamLimits, limits))])


def list_teams(as_json: bool) -> None:
    with _directory() as directory:
        (print_json if as_json else _print_teams)(directory.teams.all())


def create_token(wanted: dict[str, Any], as_json: bool) -> None:
    with _directory() as directory:
        issued = directory.tokens.create(read_record(NewToken, wanted))
    say(f"Token {issued.id} is for {issued.name}, {issued.role} in {issued.team}. It is shown this once.")
    print(issued.model_dump_json(indent=2) if as_json else issued.token)


def list_tokens(team: str | None, as_json: bool) -> None:
    with _directory() as directory:
        (print_json if as_json else _print_tokens)(directory.tokens.all(team))


def revoke_token(token_id: str) -> None:
    with _directory() as directory:
        token = directory.tokens.revoke(token_id)
    say(f"Token {token.id}, of {token.name} in {token.team}, is revoked.")


def show_identity(as_json: bool) -> None:
    with Client() as client:
        me = client.whoami()
    if as_json:
        print(me.model_dump_json(indent=2))
    else:
        stdout.print(plain(f"{me.name}, {me.role} in {me.team}. The token expires: {_day(me.expires_at)}."))


def _print_teams(teams: list[Team]) -> None:
    made = table("team", "weight", "max slots", "max queued")
    for team in teams:
        made.add_row(
            team.name, number(team.weight), number(team.max_slots, ","), number(team.max_queued, ",")
        )
    stdout.print(made)


def _print_tokens(tokens: list[Token]) -> None:
    made = table("id", "team", "name", "role", "status", "expires", words=6)
    made.columns[0].no_wrap = True
    for token in tokens:
        made.add_row(
            token.id, token.team, plain(token.name), token.role, token.status, _day(token.expires_at)
        )
    stdout.print(made)


def _day(expiry: datetime | None) -> str:
    return f"{expiry.astimezone():%Y-%m-%d %H:%M}" if expiry else "never"


@contextmanager
def _directory() -> Iterator["Store | _Server"]:
    """The server at PFAIL_URL, or else the store itself, which takes no token."""
    if os.environ.get("PFAIL_URL"):
        with closing(connect()) as connection, as_requests():
            yield _Server(connection)
        return
    from pfail_services.settings import Settings
    from pfail_services.store import Store

    with Store.open(Settings()) as store, refusing(), as_requests():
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

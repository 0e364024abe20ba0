"""`pfail admin teams`, `pfail admin tokens` and `pfail whoami`."""

from datetime import datetime
from typing import Any

from pfail._client import Client
from pfail.cli.directory import open_directory
from pfail.cli.output import plain, print_json, say, stdout, table
from pfail_schemas.access import NewToken, Team, TeamLimits, Token
from pfail_schemas.reading.record import read_record
from pfail_services.reports.wording import number


def create_team(name: str, limits: dict[str, Any]) -> None:
    with open_directory() as directory:
        _print_teams([directory.teams.create(read_record(Team, {"name": name, **limits}))])
    say(f"Give it a token with: pfail admin tokens create NAME --team {name}")


def change_team(name: str, limits: dict[str, Any]) -> None:
    with open_directory() as directory:
        _print_teams([directory.teams.change(name, read_record(TeamLimits, limits))])


def list_teams(as_json: bool) -> None:
    with open_directory() as directory:
        (print_json if as_json else _print_teams)(directory.teams.all())


def create_token(wanted: dict[str, Any], as_json: bool) -> None:
    with open_directory() as directory:
        issued = directory.tokens.create(read_record(NewToken, wanted))
    say(f"Token {issued.id} is for {issued.name}, {issued.role} in {issued.team}. It is shown this once.")
    print(issued.model_dump_json(indent=2) if as_json else issued.token)


def list_tokens(team: str | None, as_json: bool) -> None:
    with open_directory() as directory:
        (print_json if as_json else _print_tokens)(directory.tokens.all(team))


def revoke_token(token_id: str) -> None:
    with open_directory() as directory:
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

"""The commands for teams, tokens and registered models, and their options."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

teams = typer.Typer(help="Teams, their shares and their limits.", no_args_is_help=True)
tokens = typer.Typer(help="Tokens, each for one holder in one team.", no_args_is_help=True)
models = typer.Typer(help="Your team's registered models, on the server at PFAIL_URL.", no_args_is_help=True)

AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on stdout.")]
TeamName = Annotated[str, Argument(metavar="TEAM")]
Weight = Annotated[float | None, Option(help="Its share of slot time; 1 for a new team.")]
MaxSlots = Annotated[str | None, Option(metavar="N|none", help="Slots that it may hold at once.")]
MaxQueued = Annotated[str | None, Option(metavar="N|none", help="Studies that may wait in the queue.")]


def _limits(weight: float | None, **counts: str | None) -> dict[str, Any]:
    given: dict[str, Any] = {} if weight is None else {"weight": weight}
    for name, text in counts.items():
        if text is not None:
            given[name] = None if text == "none" else int(text) if text.isdecimal() else text
    return given


@teams.command("create")
def create_team(
    name: TeamName, weight: Weight = None, max_slots: MaxSlots = None, max_queued: MaxQueued = None
) -> None:
    """Add a team."""
    from pfail.cli import access

    access.create_team(name, _limits(weight, max_slots=max_slots, max_queued=max_queued))


@teams.command("set")
def change_team(
    name: TeamName, weight: Weight = None, max_slots: MaxSlots = None, max_queued: MaxQueued = None
) -> None:
    """Change a team's weight or limits."""
    from pfail.cli import access

    access.change_team(name, _limits(weight, max_slots=max_slots, max_queued=max_queued))


@teams.command("list")
def list_teams(as_json: AsJson = False) -> None:
    """List the teams."""
    from pfail.cli import access

    access.list_teams(as_json)


@tokens.command("create")
def create_token(
    name: Annotated[str, Argument(help="Its holder, who will own the studies that it submits.")],
    team: Annotated[str, Option(help="The team that it belongs to.")],
    role: Literal["viewer", "member", "maintainer", "admin"] = "member",
    expires_in_days: Annotated[float | None, Option(metavar="DAYS", help="Never by default.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a token, and print it this once."""
    from pfail.cli import access

    access.create_token(
        {"name": name, "team": team, "role": role, "expires_in_days": expires_in_days}, as_json
    )


@tokens.command("list")
def list_tokens(
    team: Annotated[str | None, Option(help="Only this team's.")] = None, as_json: AsJson = False
) -> None:
    """List tokens, without their secrets."""
    from pfail.cli import access

    access.list_tokens(team, as_json)


@tokens.command("revoke")
def revoke_token(token_id: Annotated[str, Argument(metavar="ID", help="As the list shows it.")]) -> None:
    """Stop a token from working, at once."""
    from pfail.cli import access

    access.revoke_token(token_id)


@models.command("register")
def register_model(
    name: Annotated[str, Argument(help="What studies will write after `use:`.")],
    file: Annotated[Path, Argument(help="A study file, or a file with just its `model` section.")],
    description: Annotated[str | None, Option(help="What it computes, and from which variables.")] = None,
    as_json: AsJson = False,
) -> None:
    """Upload a model as the next version of this name."""
    from pfail.cli import models

    models.register_model(name, file, description, as_json)


@models.command("list")
def list_models(
    name: Annotated[str | None, Argument(help="List every version of this model.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the newest version of each model."""
    from pfail.cli import models

    models.list_models(name, as_json)


@models.command("show")
def show_model(
    model: Annotated[str, Argument(help="As in tank or tank@3.")], as_json: AsJson = False
) -> None:
    """Show what a model runs."""
    from pfail.cli import models

    models.show_model(model, as_json)


def whoami(as_json: AsJson = False) -> None:
    """Show the name, team and role of PFAIL_TOKEN."""
    from pfail.cli import access

    access.show_identity(as_json)

"""`pfail admin` and its options."""

from typing import Annotated

import typer

from pfail.cli import backups
from pfail.cli.access_commands import teams, tokens

admin = typer.Typer(help="Look after the service: teams, tokens and upkeep.", no_args_is_help=True)
admin.add_typer(teams, name="teams")
admin.add_typer(tokens, name="tokens")


admin.command()(backups.backup)
admin.command()(backups.restore)

licences = typer.Typer(help="Licence pools, which `pfail cluster` shows.", no_args_is_help=True)
admin.add_typer(licences, name="licences")


@licences.command("set")
def set_pool(pool: str, size: Annotated[int, typer.Argument(help="Licences in use at once.")]) -> None:
    """Add a pool, or change its size."""
    from pfail.cli.capacity import change_pool

    change_pool(pool, size)


@licences.command("remove")
def remove_pool(pool: str) -> None:
    """Remove a pool. Studies that need it then wait."""
    from pfail.cli.capacity import change_pool

    change_pool(pool, None)

"""`pfail admin` and its options."""

import typer

from pfail.cli import backups
from pfail.cli.access_commands import teams, tokens

admin = typer.Typer(help="Look after the service: teams, tokens and upkeep.", no_args_is_help=True)
admin.add_typer(teams, name="teams")
admin.add_typer(tokens, name="tokens")


admin.command()(backups.backup)
admin.command()(backups.restore)

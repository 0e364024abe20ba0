"""`pfail admin` and its options."""

import typer

from pfail.cli import backups

admin = typer.Typer(help="Look after the service: teams, tokens and upkeep.", no_args_is_help=True)


admin.command()(backups.backup)
admin.command()(backups.restore)

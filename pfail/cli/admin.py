"""`pfail admin` and its options."""

import typer

admin = typer.Typer(help="Look after the service: teams, tokens and upkeep.", no_args_is_help=True)

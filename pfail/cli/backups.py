"""`pfail admin backup` and `pfail admin restore`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def backup(file: Annotated[Path, Argument(metavar="FILE", help="A new file.")]) -> None:
    """Copy the whole store into one file, while the service runs."""
    from pfail.cli.output import say
    from pfail_services.settings import Settings
    from pfail_services.store import backups
    from pfail_services.store.database import url_of

    say(f"Wrote {file}. Studies in it: {backups.back_up(url_of(Settings()), file):,}.")


def restore(file: Annotated[Path, Argument(metavar="FILE", help="From `pfail admin backup`.")]) -> None:
    """Fill an empty store, SQLite or PostgreSQL, from a backup."""
    from pfail.cli.output import say
    from pfail_services.settings import Settings
    from pfail_services.store import backups
    from pfail_services.store.database import url_of

    say(f"Restored {file}. Studies in it: {backups.restore(url_of(Settings()), file):,}.")

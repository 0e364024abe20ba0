"""Alembic migrations. A new one goes in `versions`, and its id in `database.REVISION`."""

import threading

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from pfail_services.store.errors import StoreUnavailable

_alembic_in_use = threading.Lock()  # Alembic keeps the running migration in module globals.


def configuration() -> Config:
    config = Config()
    config.set_main_option("script_location", __name__.replace(".migrations", ":migrations"))
    return config


def upgrade(connection: sa.Connection) -> None:
    config = configuration()
    config.attributes["connection"] = connection
    try:
        with _alembic_in_use:
            command.upgrade(config, "head")
    except CommandError as error:
        raise StoreUnavailable(f"A newer pfail wrote this database ({error}). Upgrade pfail.") from error

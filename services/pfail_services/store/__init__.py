"""The record of everything: studies, their events and results, bundles, and each solver run."""

from typing import Self

import sqlalchemy as sa

from pfail_services.settings import Settings
from pfail_services.store.bundles import Bundles
from pfail_services.store.database import Database, url_of
from pfail_services.store.errors import BadCursor, Conflict, LeaseLost, NotFound, QueueFull, StoreUnavailable
from pfail_services.store.evaluations import Evaluations
from pfail_services.store.figures import Figures
from pfail_services.store.follow_ups import FollowUps
from pfail_services.store.leases import Leases
from pfail_services.store.licences import LicencePools
from pfail_services.store.models import Models
from pfail_services.store.studies import Studies
from pfail_services.store.teams import Teams
from pfail_services.store.tokens import Tokens
from pfail_services.store.usage import Usage

__all__ = ["BadCursor", "Conflict", "LeaseLost", "NotFound", "QueueFull", "Store", "StoreUnavailable"]


class Store:
    """Safe to share between threads, and to open from several processes. Opening brings it up to date."""

    def __init__(self, url: str | sa.URL) -> None:
        self._database = Database(url)
        self._database.migrate()
        self.address = self._database.address
        self.teams = Teams(self._database)
        self.tokens = Tokens(self._database)
        self.models = Models(self._database)
        self.studies = Studies(self._database)
        self.evaluations = Evaluations(self._database)
        self.follow_ups = FollowUps(self._database)
        self.bundles = Bundles(self._database)
        self.figures = Figures(self._database)
        self.licences = LicencePools(self._database)
        self.usage = Usage(self._database)
        self.leases = Leases(self._database)

    @classmethod
    def open(cls, settings: Settings) -> Self:
        return cls(url_of(settings))

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

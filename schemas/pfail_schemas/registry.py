"""Models that are registered with a team, and how a study names one."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import Field

from pfail_schemas.access import SLUG, Slug, shaped
from pfail_schemas.base import Record
from pfail_schemas.models import ErrorPolicy, Model

REFERENCE = re.compile(f"({SLUG})(?:@([1-9][0-9]{{0,8}}))?")


class ModelReference(Record):
    """A registered model. Nothing that decides what runs, or where, can be given beside it."""

    use: Annotated[str, shaped(REFERENCE.pattern, "Name a registered model, as in tank or tank@3.")]
    on_error: ErrorPolicy | None = None


class NewModel(Record):
    name: Slug
    description: Annotated[str, Field(max_length=2000)] | None = None
    model: Model


class RegisteredModel(NewModel):
    """One version of a team's model. It never changes."""

    version: int
    owner: str
    created_at: datetime

    @property
    def reference(self) -> str:
        return f"{self.name}@{self.version}"

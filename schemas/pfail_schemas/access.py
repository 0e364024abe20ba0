"""Teams, their tokens, and what a token's holder may do."""

import re
from datetime import datetime
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from pfail_schemas.base import Record

Role = Literal["viewer", "member", "maintainer", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""

SLUG = "[A-Za-z0-9][A-Za-z0-9_.-]{0,63}"


def shaped(pattern: str, advice: str) -> AfterValidator:
    """Refuses other text with advice, where pydantic would quote the pattern."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(advice)
        return text

    return AfterValidator(check)


Slug = Annotated[
    str,
    shaped(SLUG, "Start with a letter or digit, and use up to 64 of those, dots, hyphens and underscores."),
    Field(json_schema_extra={"pattern": f"^{SLUG}$"}),
]
Weight = Annotated[float, Field(ge=1e-3, le=1e6, strict=True, description="Its share of slot time.")]
Limit = Annotated[int, Field(ge=0, le=10**9, strict=True)]


class TeamLimits(Record):
    """A null limit is no limit. In a change, what is left out stays as it was."""

    weight: Weight = 1
    max_slots: Annotated[Limit | None, Field(description="Slots that it may hold at once.")] = None
    max_queued: Annotated[Limit | None, Field(description="Studies that may wait in the queue.")] = None


class Team(TeamLimits):
    name: Slug


class NewToken(Record):
    team: Slug
    name: Annotated[
        str,
        shaped(r"[^\x00-\x1f\x7f]{1,100}", "Name its holder on one line, in up to 100 characters."),
        Field(description="Its holder, who is recorded as the owner of the studies that it submits."),
    ]
    role: Role = "member"
    expires_in_days: Annotated[float, Field(gt=0, le=36_500, strict=True)] | None = None


class Token(Record):
    """What is known of a token. Its secret is not."""

    id: str
    team: str
    name: str
    role: Role
    status: Literal["active", "expired", "revoked"]
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class IssuedToken(Token):
    token: str
    """The secret. It is shown this once."""


class Identity(Record):
    """Whom a token stands for."""

    name: str
    team: str
    role: Role
    expires_at: datetime | None = None

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

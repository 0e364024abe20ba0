"""Tokens. Only a hash of each secret is kept."""

import hashlib
import secrets
from typing import Any

import sqlalchemy as sa

from pfail_schemas.access import IssuedToken, NewToken, Token
from pfail_services.store.database import Database
from pfail_services.store.errors import NotFound
from pfail_services.store.studies import ID
from pfail_services.store.tables import tokens
from pfail_services.store.teams import find_team

_DAY = 86_400


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        status = sa.case(
            (tokens.c.revoked_at.is_not(None), "revoked"),
            (tokens.c.expires_at <= database.now, "expired"),
            else_="active",
        )
        stored = [tokens.c[name] for name in Token.model_fields if name != "status"]
        self._shown: sa.Select[Any] = sa.select(*stored, status.label("status"))

    def create(self, wanted: NewToken) -> IssuedToken:
        token_id, secret, now = secrets.token_hex(6), f"pfail_{secrets.token_hex(24)}", self._database.now
        insert = tokens.insert().values(
            **wanted.model_dump(include={"team", "name", "role"}),
            id=token_id,
            hash=_hash(secret),
            created_at=now,
            expires_at=now + wanted.expires_in_days * _DAY if wanted.expires_in_days else None,
        )
        with self._database.write() as connection:
            find_team(connection, wanted.team)
            connection.execute(insert)
            return IssuedToken(**self._get(connection, token_id).model_dump(), token=secret)

    def find(self, secret: str) -> Token | None:
        """The token with this secret, be it active or not."""
        with self._database.read() as connection:
            row = connection.execute(self._shown.where(tokens.c.hash == _hash(secret))).first()
        return None if row is None else Token(**row._asdict())

    def all(self, team: str | None = None) -> list[Token]:
        """The newest first."""
        query = self._shown.order_by(tokens.c.created_at.desc(), tokens.c.id)
        with self._database.read() as connection:
            if team is not None:
                query = query.where(tokens.c.team == find_team(connection, team).name)
            return [Token(**row._asdict()) for row in connection.execute(query)]

    def revoke(self, token_id: str) -> Token:
        """Revoking twice is harmless."""
        update = tokens.update().filter_by(id=token_id, revoked_at=None).values(revoked_at=self._database.now)
        with self._database.write() as connection:
            self._get(connection, token_id)
            connection.execute(update)
            return self._get(connection, token_id)

    def _get(self, connection: sa.Connection, token_id: str) -> Token:
        query = self._shown.where(tokens.c.id == token_id)
        row = connection.execute(query).first() if ID.fullmatch(token_id) else None
        if row is None:
            # The text is not quoted back, as it may be a secret given in place of its id.
            raise NotFound("There is no token with this id. `pfail admin tokens list` shows the ids.")
        return Token(**row._asdict())


def _hash(secret: str) -> str:
    """192 random bits cannot be guessed, so a salt or a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

"""What a route is given: the store, and who calls it."""

import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pfail_api.cookies import refuse_forged_write, session_secret
from pfail_api.throttling import Throttle
from pfail_schemas.access import Identity, Role
from pfail_schemas.api import DEFAULT_TEAM
from pfail_services.store import Store

_bearer = HTTPBearer(auto_error=False, scheme_name="token")
_ADMIN = Identity(name="admin", team=DEFAULT_TEAM, role="admin")
_FIXES: dict[Role, str] = {
    "member": "Ask an admin for a member's token.",
    "maintainer": "A model is code, so have a maintainer register it, and write model: {use: NAME}.",
    "admin": "Use an admin's token, such as the server's PFAIL_ADMIN_TOKEN.",
}


class Unauthorized(HTTPException):
    def __init__(self, problem: str) -> None:
        super().__init__(401, problem, headers={"WWW-Authenticate": "Bearer"})


@dataclass(frozen=True)
class Credential:
    """A secret as it was presented. A long request asks again whom it stands for."""

    request: Request
    secret: str = field(repr=False)

    def admit(self) -> Identity:
        """The first look at a request, which counts towards the request rate."""
        throttle: Throttle = self.request.app.state.throttle
        return throttle.admit(
            self.request.client.host if self.request.client else "", self.secret, self.identify
        )

    def identify(self) -> Identity:
        """Reads the store each time, so that a revocation holds at once in every API process."""
        state = self.request.app.state
        if secrets.compare_digest(self.secret.encode(), state.admin_token.encode()):
            return _ADMIN
        token = state.store.tokens.find(self.secret)
        if token is None:
            raise Unauthorized("This token is not valid. Copy it again, or ask an admin for a new one.")
        if token.status != "active":
            raise Unauthorized(f"This token is {token.status}. Ask an admin for a new one.")
        return Identity.model_validate(token, from_attributes=True)


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _credential(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Credential:
    if bearer is not None:
        return Credential(request, bearer.credentials)
    if secret := session_secret(request):
        refuse_forged_write(request)
        return Credential(request, secret)
    raise Unauthorized("A token is needed: send the header Authorization: Bearer TOKEN, or set PFAIL_TOKEN.")


TheStore = Annotated[Store, Depends(_store)]
Presented = Annotated[Credential, Depends(_credential)]


def _caller(credential: Presented) -> Identity:
    return credential.admit()


Caller = Annotated[Identity, Depends(_caller)]
"""Any role."""


def require(caller: Identity, role: Role) -> None:
    if not caller.may(role):
        raise HTTPException(
            403, f"This needs the role {role}, and your token has {caller.role}. {_FIXES[role]}"
        )


def _at_least(role: Role) -> Callable[[Identity], Awaitable[Identity]]:
    async def check(caller: Caller) -> Identity:
        require(caller, role)
        return caller

    return check


async def _team(caller: Caller) -> str:
    return caller.team


Team = Annotated[str, Depends(_team)]
Member = Annotated[Identity, Depends(_at_least("member"))]
Maintainer = Annotated[Identity, Depends(_at_least("maintainer"))]
Admin = Annotated[Identity, Depends(_at_least("admin"))]

"""What a route is given: the store, and the team that the caller's token belongs to."""

import secrets
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pfail_schemas.api import DEFAULT_TEAM
from pfail_services.store import Store

_bearer = HTTPBearer(auto_error=False, scheme_name="token")


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _team(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    if credentials is None:
        problem = "A token is needed: send the header Authorization: Bearer TOKEN, or set PFAIL_TOKEN."
    elif secrets.compare_digest(credentials.credentials.encode(), request.app.state.admin_token.encode()):
        return DEFAULT_TEAM
    else:
        problem = "This token is not valid. Use the server's PFAIL_ADMIN_TOKEN, or the one that it printed."
    raise HTTPException(401, problem, headers={"WWW-Authenticate": "Bearer"})


TheStore = Annotated[Store, Depends(_store)]
Team = Annotated[str, Depends(_team)]

"""Rendering a page, for whoever is signed in."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from pfail_api.access import Credential, Unauthorized
from pfail_api.cookies import csrf_token, session_secret
from pfail_api.dashboard.assets import PLOTLY_URL
from pfail_api.dashboard.formats import FILTERS
from pfail_schemas.access import Identity

templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= FILTERS
templates.globals["plotly_url"] = PLOTLY_URL


def visitor(request: Request) -> Identity | None:
    """Whom the session's cookie stands for, if anyone."""
    secret = session_secret(request)
    try:
        request.state.user = user = Credential(request, secret).admit() if secret else None
    except Unauthorized:
        return None
    return user


def _signed_in(request: Request) -> Identity:
    if user := visitor(request):
        return user
    wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    query = "" if wanted == "/" else "?" + urlencode({"next": wanted})
    raise HTTPException(303, headers={"Location": f"/sign-in{query}"})


SignedIn = Annotated[Identity, Depends(_signed_in)]
"""Sends anyone else to sign in, and back here afterwards."""


def page(request: Request, template: str, /, status_code: int = 200, **context: Any) -> HTMLResponse:
    """The template also gets `request`, and the `user` that `SignedIn` found."""
    user = getattr(request.state, "user", None)
    shell = {"request": request, "user": user, "csrf_token": csrf_token(request) if user else ""}
    html = templates.get_template(template).render(shell | context)
    return HTMLResponse(html, status_code, {"Cache-Control": "no-store"})

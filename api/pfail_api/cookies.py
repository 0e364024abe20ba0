"""A browser's session: its token in a cookie that scripts cannot read, and the proof that a write is its own."""

import hmac
from urllib.parse import quote, unquote

from fastapi import HTTPException, Request, Response

_LIFETIME_SECONDS = 14 * 24 * 3600


def _name(request: Request) -> str:
    # Browsers share cookies between a host's ports, and two servers must not sign each other out.
    return f"pfail_session_{request.url.port}" if request.url.port else "pfail_session"


def start_session(request: Request, response: Response, secret: str) -> None:
    # Behind a TLS proxy, only the page's origin tells that the browser uses HTTPS.
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        _name(request),
        quote(secret, safe=""),
        _LIFETIME_SECONDS,
        secure=secure,
        httponly=True,
        samesite="lax",
    )


def end_session(request: Request, response: Response) -> None:
    response.delete_cookie(_name(request), httponly=True)


def session_secret(request: Request) -> str:
    """Empty without a session."""
    return unquote(request.cookies.get(_name(request), ""))


def csrf_token(request: Request) -> str:
    return hmac.new(session_secret(request).encode(), b"pfail csrf", "sha256").hexdigest()


def refuse_forged_write(request: Request) -> None:
    """Another site can make a browser send the cookie, but cannot read the page that holds this header's value."""
    if request.method in ("GET", "HEAD"):
        return
    if not hmac.compare_digest(
        request.headers.get("x-csrf-token", "").encode(), csrf_token(request).encode()
    ):
        raise HTTPException(403, "This page is not from your current session. Reload it, and try again.")

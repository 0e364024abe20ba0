"""Signing in and out."""

from fastapi import APIRouter, Request, Response

from pfail_api.access import Presented
from pfail_api.cookies import end_session, refuse_forged_write, start_session
from pfail_api.dashboard.pages import page

router = APIRouter()


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    """A link carries its token after `#`, which a browser sends to no server or proxy."""
    return page(request, "sign_in.html")


@router.post("/session", status_code=204)
def sign_in(credential: Presented, request: Request, response: Response) -> None:
    """The token comes in the Authorization header, which another site cannot make a browser send."""
    credential.admit()
    start_session(request, response, credential.secret)


@router.delete("/session", status_code=204)
def sign_out(request: Request, response: Response) -> None:
    refuse_forged_write(request)
    end_session(request, response)

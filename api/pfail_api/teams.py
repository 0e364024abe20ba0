"""Teams and tokens, which admins manage."""

from fastapi import APIRouter, Response

from pfail_api.access import Admin, Caller, TheStore
from pfail_api.bodies import RecordText, document_body
from pfail_api.problems import documented
from pfail_schemas.access import Identity, IssuedToken, NewToken, Team, TeamLimits, Token
from pfail_schemas.api import Page
from pfail_schemas.reading.record import read_record

router = APIRouter(tags=["access"], responses=documented(401, 403, 422, 503))


@router.get("/me")
async def who_am_i(caller: Caller) -> Identity:
    """The name, team and role of the caller's token."""
    return caller


@router.post("/teams", status_code=201, responses=documented(409, 413), openapi_extra=document_body("Team"))
def create_team(_: Admin, store: TheStore, text: RecordText) -> Team:
    return store.teams.create(read_record(Team, text))


@router.get("/teams")
def list_teams(_: Admin, store: TheStore) -> Page[Team]:
    return Page(items=store.teams.all(), next=None)


@router.get("/teams/{team}", responses=documented(404))
def get_team(_: Admin, store: TheStore, team: str) -> Team:
    return store.teams.get(team)


@router.patch("/teams/{team}", responses=documented(404, 413), openapi_extra=document_body("TeamLimits"))
def change_team(_: Admin, store: TheStore, team: str, text: RecordText) -> Team:
    """Change the limits that the body gives. A null lifts one."""
    return store.teams.change(team, read_record(TeamLimits, text))


@router.post(
    "/tokens", status_code=201, responses=documented(404, 413), openapi_extra=document_body("NewToken")
)
def create_token(_: Admin, store: TheStore, text: RecordText, response: Response) -> IssuedToken:
    """The answer holds the secret, which is never shown again."""
    response.headers["Cache-Control"] = "no-store"
    return store.tokens.create(read_record(NewToken, text))


@router.get("/tokens", responses=documented(404))
def list_tokens(_: Admin, store: TheStore, team: str | None = None) -> Page[Token]:
    """Those of one team or of all, the newest first."""
    return Page(items=store.tokens.all(team), next=None)


@router.delete("/tokens/{token_id}", responses=documented(404))
def revoke_token(_: Admin, store: TheStore, token_id: str) -> Token:
    """It stops working at once, and stays in the list. The studies that it submitted go on."""
    return store.tokens.revoke(token_id)

"""Submitting, reading, cancelling and resuming studies."""

from typing import Annotated, Literal

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from pfail_api.access import Member, Team, TheStore, require
from pfail_api.bodies import RESUMPTION_BODY, STUDY_BODY, NewGoal, StudyText
from pfail_api.problems import documented
from pfail_schemas.api import Evaluation, Page, Status, StudyDetail, StudySummary
from pfail_schemas.reading import StudySource
from pfail_schemas.replies import Understood
from pfail_schemas.result import Result
from pfail_services import intake
from pfail_services.export import as_csv
from pfail_services.reports.document import Finished, report

router = APIRouter(prefix="/studies", tags=["studies"], responses=documented(401, 422, 503))

Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=200,
        description="Sending the same study with the same key again returns the first submission.",
    ),
]


@router.post("", status_code=201, responses=documented(403, 409, 413, 429), openapi_extra=STUDY_BODY)
def submit_study(
    caller: Member,
    store: TheStore,
    text: StudyText,
    request: Request,
    response: Response,
    key: IdempotencyKey = None,
) -> StudyDetail:
    """Check a study and queue it. The answer comes once it is committed."""
    source = StudySource.from_text(text)
    if source.data.get("model") is not None and source.reference() is None:
        require(caller, "maintainer")
    submitted = intake.submit(store, caller, source, key)
    response.headers["Location"] = f"{request.url.path}/{submitted.id}"
    return submitted


@router.post("/validate", responses=documented(413), openapi_extra=STUDY_BODY)
def validate_study(team: Team, store: TheStore, text: StudyText) -> Understood:
    """The study as understood. Nothing is stored or run, and the model's files need not be uploaded."""
    return intake.validate(store, team, StudySource.from_text(text))


@router.get("")
def list_studies(
    team: Team,
    store: TheStore,
    status: Status | None = None,
    search: Annotated[str | None, Query(max_length=200, description="Part of a name, or a whole id.")] = None,
    owner: Annotated[str | None, Query(description="The name of the token that submitted it.")] = None,
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> Page[StudySummary]:
    """The team's studies, the newest first."""
    return store.studies.page(team, status=status, search=search, owner=owner, cursor=cursor, limit=limit)


@router.get("/{study_id}", responses=documented(404))
def get_study(team: Team, store: TheStore, study_id: str) -> StudyDetail:
    return store.studies.get(team, study_id)


@router.get("/{study_id}/result", responses=documented(404, 409))
def get_result(team: Team, store: TheStore, study_id: str) -> Result:
    """The result of a finished study. Any other gives 409."""
    return store.studies.result(team, study_id)


@router.get(
    "/{study_id}/report",
    response_class=Response,
    responses=documented(404, 409) | {200: {"content": {"text/html": {"schema": {"type": "string"}}}}},
)
def get_report(team: Team, store: TheStore, study_id: str) -> Response:
    """A finished study's report, as one self-contained HTML file. Any other gives 409."""
    html = report(Finished.read(store, team, study_id))
    return HTMLResponse(html, headers={"Content-Disposition": f'attachment; filename="{study_id}.html"'})


@router.get(
    "/{study_id}/evaluations",
    response_model=Page[Evaluation],
    responses=documented(404) | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def list_evaluations(
    team: Team,
    store: TheStore,
    study_id: str,
    request: Request,
    failed: Annotated[bool, Query(description="Only the failed runs.")] = False,
    format_: Annotated[
        Literal["json", "csv"] | None, Query(alias="format", description="Overrides the Accept header.")
    ] = None,
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Page[Evaluation] | Response:
    """Every run of the study's model so far, failed ones included. CSV comes whole, not in pages."""
    if format_ == "csv" or (format_ is None and request.headers.get("accept", "").startswith("text/csv")):
        chunks = as_csv(store, team, study_id, failed=failed)
        headers = {"Content-Disposition": f'attachment; filename="{study_id}.csv"'}
        return StreamingResponse(chunks, media_type="text/csv", headers=headers)
    return store.evaluations.page(team, study_id, failed=failed, cursor=cursor, limit=limit)


@router.post("/{study_id}/cancel", responses=documented(403, 404, 409))
def cancel_study(caller: Member, store: TheStore, study_id: str) -> StudyDetail:
    """Stop a queued or running study. Its finished runs are kept."""
    return store.studies.cancel(caller.team, study_id)


@router.post(
    "/{study_id}/resume", responses=documented(403, 404, 409, 413, 429), openapi_extra=RESUMPTION_BODY
)
def resume_study(caller: Member, store: TheStore, study_id: str, goal: NewGoal) -> StudyDetail:
    """Queue an ended study again, with the same goal or a higher one. No stored run is paid for twice."""
    return store.studies.resume(caller.team, study_id, goal)

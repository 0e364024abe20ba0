"""The list of studies, and one study's page."""

from contextlib import suppress
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Query, Request, Response

from pfail_api.access import Member, TheStore, require
from pfail_api.dashboard.pages import SignedIn, page
from pfail_api.dashboard.result import result_context
from pfail_schemas.api import ENDED, Status, StudyDetail
from pfail_schemas.reading.writing import write
from pfail_services import examples
from pfail_services.store import Conflict

router = APIRouter()

_STUDIES_PER_PAGE = 25
_FAILED_RUNS_SHOWN = 20


@router.get("/")
def studies_page(
    request: Request,
    user: SignedIn,
    store: TheStore,
    search: Annotated[str, Query(max_length=200)] = "",
    status: Status | Literal[""] = "",
    cursor: str | None = None,
) -> Response:
    studies = store.studies.page(
        user.team, status=status or None, search=search.strip(), cursor=cursor, limit=_STUDIES_PER_PAGE
    )
    if not (studies.items or search or status or cursor):
        return page(request, "welcome.html", examples=examples.EXAMPLES)
    chosen: dict[str, Any] = {"search": search, "status": status, "cursor": cursor}
    return page(request, "studies.html", studies=studies, statuses=get_args(Status), **chosen)


@router.get("/examples")
def examples_page(request: Request, _: SignedIn) -> Response:
    return page(request, "welcome.html", examples=examples.EXAMPLES)


@router.post("/examples/{name}/run", status_code=201)
def run_example(caller: Member, store: TheStore, name: str) -> StudyDetail:
    example = examples.find(name)
    if example.has_model:
        require(caller, "maintainer")
    return example.submit(store, caller)


@router.get("/studies/{study_id}")
def study_page(request: Request, user: SignedIn, store: TheStore, study_id: str) -> Response:
    study = store.studies.get(user.team, study_id)
    context: dict[str, Any] = {
        "study": study,
        "lacks_coordinator": study.status == "queued" and not store.leases.is_held(),
        "definition": write(study.study),
        "failed_runs": store.evaluations.page(user.team, study_id, failed=True, limit=_FAILED_RUNS_SHOWN),
    }
    if study.status == "finished":
        context |= result_context(store, user.team, study_id)
    elif study.status in ENDED:
        with suppress(Conflict):
            context["earlier"] = store.studies.result(user.team, study_id)
    return page(request, "study.html", **context)

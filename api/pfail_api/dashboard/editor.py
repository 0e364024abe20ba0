"""The page for a new study, and what its scripts ask while the study is written.

A draft's faults are an answer here, with status 200: a browser would log each refusal as an error.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from pfail_api.access import Maintainer, Team, TheStore
from pfail_api.bodies import RecordText, StudyText
from pfail_api.dashboard.editor_choices import choices
from pfail_api.dashboard.pages import SignedIn, page
from pfail_schemas.base import Record
from pfail_schemas.decoding import decode
from pfail_schemas.errors import StudyError
from pfail_schemas.reading import StudySource
from pfail_schemas.reading.record import read_record
from pfail_schemas.reading.writing import portable, write
from pfail_schemas.tables.variables import read_variables
from pfail_services import drafts, examples, intake

router = APIRouter(prefix="/studies/new")

_STARTER = {
    "variables": {
        "R": {"dist": "lognormal", "mean": 300, "std": 30},
        "S": {"dist": "normal", "mean": 170, "std": 30},
    },
    "limit_state": "R - S",
}


class _Edit(Record):
    study: dict[str, Any]
    earlier: str


class _Variables(Record):
    variables: Annotated[list[Any], Field(max_length=10_000)]


@router.get("")
def new_study_page(
    request: Request,
    user: SignedIn,
    store: TheStore,
    original: Annotated[str | None, Query(alias="from")] = None,
    example: str | None = None,
) -> Response:
    cloned = store.studies.get(user.team, original) if original else None
    shipped = examples.find(example) if example and not cloned else None
    text = shipped.portable_text if shipped else write(drafts.clone(cloned) if cloned else _STARTER)
    start = {
        "text": text,
        "study": portable(StudySource.from_text(text).data),
        "example": shipped and shipped.bundle and {"name": shipped.name, "bundle": shipped.bundle},
        "choices": choices(store.models.newest(user.team)),
    }
    # Jinja's tojson sorts keys, and the order of variables and definitions matters.
    return page(request, "editor.html", start=json.dumps(start), cloned=cloned, shipped=shipped)


@contextmanager
def _answer() -> Iterator[dict[str, Any]]:
    answer: dict[str, Any] = {"errors": []}
    try:
        yield answer
    except StudyError as error:
        answer["errors"] = error.faults


@router.post("/check")
def check_draft(team: Team, store: TheStore, text: StudyText) -> dict[str, Any]:
    with _answer() as answer:
        understood = intake.validate(store, team, StudySource.from_text(text))
        answer["variables"] = len(understood.variables)
        answer["max_calls"] = understood.max_calls
    return answer


@router.post("/read")
def read_draft(text: StudyText) -> dict[str, Any]:
    """A file as text, and as data if it is YAML. It need not be a valid study."""
    with _answer() as answer:
        answer["text"] = decode(text)
        answer["study"] = portable(StudySource.from_text(text).data) if text.strip() else {}
    return answer


@router.post("/write")
def write_draft(text: RecordText) -> dict[str, str]:
    edit = read_record(_Edit, text)
    return {"text": write(edit.study, edit.earlier)}


@router.post("/densities")
def draft_densities(text: RecordText) -> list[drafts.Density | None]:
    return [drafts.density(stated) for stated in read_record(_Variables, text).variables]


@router.post("/table")
def read_pasted_table(text: RecordText) -> dict[str, Any]:
    with _answer() as answer:
        answer["variables"] = read_variables(decode(text))
    return answer


@router.put("/examples/{name}/files", status_code=204)
def upload_example_files(caller: Maintainer, store: TheStore, name: str) -> None:
    examples.find(name).upload(store, caller.team)

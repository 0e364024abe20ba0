"""The schemas that FastAPI cannot find by itself, as no route takes or returns them as a model."""

from functools import cache
from typing import Any

from fastapi import APIRouter
from pydantic.json_schema import models_json_schema

from pfail_schemas.access import NewToken, TeamLimits
from pfail_schemas.api import Event
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.json_schema import add_short_forms, study_schema
from pfail_schemas.registry import ModelReference, NewModel
from pfail_schemas.replies import Problem
from pfail_schemas.study import Study

router = APIRouter(include_in_schema=False)


@router.get("/study.schema.json")
@cache
def get_study_schema() -> dict[str, Any]:
    """Open to all, as an editor has no token."""
    return study_schema()


def complete_document(document: dict[str, Any]) -> None:
    _, found = models_json_schema(
        [
            (Study, "validation"),
            (SensitivityRequest, "validation"),
            (ModelReference, "validation"),
            (NewModel, "validation"),
            (NewToken, "validation"),
            (TeamLimits, "validation"),
            (Problem, "serialization"),
            (Event, "serialization"),
        ],
        ref_template="#/components/schemas/{model}",
    )
    schemas = found["$defs"]
    add_short_forms(schemas, "#/components/schemas/")
    document["components"]["schemas"] |= schemas

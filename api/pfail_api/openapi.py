"""The schemas that FastAPI cannot find by itself, as no route takes or returns them as a model."""

from typing import Any, get_args

from pydantic.json_schema import models_json_schema

from pfail_schemas.access import NewToken, TeamLimits
from pfail_schemas.api import Event
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.methods import Method
from pfail_schemas.registry import ModelReference, NewModel
from pfail_schemas.replies import Problem
from pfail_schemas.study import Study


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
    fields = schemas["Study"]["properties"]
    names = [method.model_fields["name"].default for method in get_args(get_args(Method)[0])]
    fields["method"] = {"anyOf": [{"type": "string", "enum": names}, fields["method"]]}
    fields["model"]["anyOf"].append({"$ref": "#/components/schemas/ModelReference"})
    document["components"]["schemas"] |= schemas

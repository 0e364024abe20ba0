"""Work asked of a finished study: its indices, or a what-if."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from pydantic import ValidationError

from pfail_schemas.base import Record
from pfail_schemas.errors import StudyError
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.reading.document import load
from pfail_schemas.reading.faults import faults_of
from pfail_schemas.what_if import WhatIfRequest

Kind = Literal["sensitivity", "what-if"]
Question = SensitivityRequest | WhatIfRequest
Asked = TypeVar("Asked", SensitivityRequest, WhatIfRequest)
QUESTIONS: dict[Kind, type[Question]] = {"sensitivity": SensitivityRequest, "what-if": WhatIfRequest}


class Pending(Record):
    """The work goes on. A GET of `location` gives its outcome, or this again."""

    status: Literal["pending"] = "pending"
    id: str
    location: str


def kind_of(question: Question) -> Kind:
    return "what-if" if isinstance(question, WhatIfRequest) else "sensitivity"


def read_question(schema: type[Asked], source: bytes | Mapping[str, Any]) -> Asked:
    """From JSON, YAML or a dict. Raises StudyError."""
    try:
        return schema.model_validate(load(source)[0] if isinstance(source, bytes) else source)
    except ValidationError as error:
        raise StudyError(faults_of(error, schema)) from None

"""Work asked of a finished study: its indices, or a what-if."""

from typing import Literal

from pfail_schemas.base import Record
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.what_if import WhatIfRequest

Kind = Literal["sensitivity", "what-if"]
Question = SensitivityRequest | WhatIfRequest
QUESTIONS: dict[Kind, type[Question]] = {"sensitivity": SensitivityRequest, "what-if": WhatIfRequest}


class Pending(Record):
    """The work goes on. A GET of `location` gives its outcome, or this again."""

    status: Literal["pending"] = "pending"
    id: str
    location: str


def kind_of(question: Question) -> Kind:
    return "what-if" if isinstance(question, WhatIfRequest) else "sensitivity"

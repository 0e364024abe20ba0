"""What the API answers that is no record of the store."""

from typing import Any, Literal

from pfail_schemas.base import Record
from pfail_schemas.errors import Fault
from pfail_schemas.variables import VariableSummary


class Problem(Record):
    """An error, as RFC 9457 has it. `errors` names each field at fault, with its line in the request."""

    title: str
    status: int
    detail: str
    errors: list[Fault]


class Understood(Record):
    """A valid study, with its defaults filled in."""

    study: dict[str, Any]
    variables: list[VariableSummary]
    outputs: list[str]
    """What the formulas need from the model."""
    max_calls: int


class Bundle(Record):
    hash: str
    files: list[str]


class Health(Record):
    status: Literal["ok"]

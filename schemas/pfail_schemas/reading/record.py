"""Any other record that a user writes, read as a study is."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from pfail_schemas.base import Record
from pfail_schemas.errors import StudyError
from pfail_schemas.reading.document import load
from pfail_schemas.reading.faults import faults_of

Read = TypeVar("Read", bound=Record)


def read_record(schema: type[Read], source: bytes | Mapping[str, Any]) -> Read:
    """From JSON, YAML or a dict. Raises StudyError."""
    try:
        return schema.model_validate(load(source)[0] if isinstance(source, bytes) else source)
    except ValidationError as error:
        raise StudyError(faults_of(error, schema)) from None

"""The tables that a study names in place of its variables or its correlation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfail_schemas.decoding import decode
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.tables.correlation import correlation_in
from pfail_schemas.tables.text import Finder, TableError, in_text
from pfail_schemas.tables.variables import variables_in
from pfail_schemas.tables.workbook import in_workbook

_SECTIONS = ("variables", "correlation")
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def named_tables(data: Mapping[str, Any]) -> dict[str, str]:
    """The file of each section that names one."""
    texts = {key: data[key] for key in _SECTIONS if isinstance(data.get(key), str)}
    return {key: text for key, text in texts.items() if text.lower().endswith(TABLE_ENDINGS)}


def read_tables(data: Mapping[str, Any], folder: Path) -> tuple[dict[str, Any], dict[str, str]]:
    """The study with its tables written out, and where each entry stands. Raises StudyError."""
    whole = dict(data)
    places: dict[str, str] = {}
    for section, file in named_tables(data).items():
        variables = whole.get("variables")
        try:
            find = _finder(folder / Path(file.replace("\\", "/")).expanduser())
            if section == "variables":
                whole[section], lines = variables_in(find)
            else:
                names = list(map(str, variables)) if isinstance(variables, Mapping) else []
                whole[section], lines = correlation_in(find, names)
        except TableError as error:
            raise StudyError.at(section, f"{_place(file, error.line)}: {error}") from None
        except StudyError as error:
            raise StudyError(
                Fault(fault.field or section, f"{_place(file, fault.line)}: {fault.message}")
                for fault in error.faults
            ) from None
        places |= {field: _place(file, line) for field, line in lines.items()}
    return whole, places


def _place(file: str, line: int | None) -> str:
    return f"{file}, line {line}" if line else file


def _finder(path: Path) -> Finder:
    if path.suffix.lower() in (".xls", ".ods"):
        raise TableError("This kind of file cannot be read. Save it as .xlsx or .csv.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise TableError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    is_workbook = content.startswith(b"PK\3\4") or path.suffix.lower() in (".xlsx", ".xlsm")
    return in_workbook(content) if is_workbook else in_text(decode(content))

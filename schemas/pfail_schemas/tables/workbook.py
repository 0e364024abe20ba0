"""A table on a sheet of an .xlsx workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from pfail_schemas.numbers import scaled
from pfail_schemas.tables.numbers import Stored
from pfail_schemas.tables.text import Finder, IsHeader, Row, Rows, Table, TableError, trimmed

_QUOTED_IN_FORMAT = re.compile(r'"[^"]*"|\\.')


def in_workbook(content: bytes) -> Finder:
    """Raises TableError."""
    try:
        sheets = _sheets(content)
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise TableError("This is no .xlsx workbook, or it has a password. Save it again.") from None
    return partial(_find, sheets)


def _find(sheets: dict[str, list[Row]], is_header: IsHeader, _: Rows) -> Table | None:
    tables = {}
    for title, rows in sheets.items():
        if header := next((row for row in rows if is_header(row.cells)), None):
            tables[title] = Table("", header, (row for row in rows[header.line :] if any(row.cells)))
    if len(tables) > 1:
        first, second, *_others = tables
        raise TableError(f"The sheets '{first}' and '{second}' both have such a table. Keep one of them.")
    return next(iter(tables.values()), None)


def _sheets(content: bytes) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        return {sheet.title: list(_rows(sheet, formulas[sheet.title])) for sheet in values.worksheets}


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    # The size that a sheet states for itself may be wrong.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = [list(map(_text, *pair)) for pair in zip(values.rows, formulas.rows, strict=True)]
    width = max(map(len, rows), default=0)
    return (Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows, 1))


def _text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that was never computed must not pass for an empty cell.
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if cell.data_type != "n":
        return trimmed(str(cell.value))
    if "%" in _QUOTED_IN_FORMAT.sub("", cell.number_format):
        return Stored(f"{scaled(repr(cell.value), 2):f}%")
    return Stored(repr(cell.value))

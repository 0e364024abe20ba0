"""A study's variables, from a table with a row for each."""

import re
from collections.abc import Iterator
from typing import Any, get_args

from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import check_plain_cov, stated_cov
from pfail_schemas.tables.numbers import BLANKS, Notation
from pfail_schemas.tables.text import Finder, Row, TableError, heads_remarks, in_text
from pfail_schemas.variables import Dist, dist_named
from pfail_schemas.wording import suggestion

_NUMBERS = "mean std cov log_mean log_std shape scale rate location lower mode upper value size".split()  # noqa: SIM905
_HEADINGS = {key: key for key in ("name", "dist", "unit", *_NUMBERS)} | {
    "variable": "name",
    "symbol": "name",
    "distribution": "dist",
    "distribution_type": "dist",
    "mean_value": "mean",
    "standard_deviation": "std",
    "std_dev": "std",
    "st_dev": "std",
    "stdev": "std",
    "sd": "std",
    "coefficient_of_variation": "cov",
    "c_o_v": "cov",
    "cv": "cov",
    "units": "unit",
}


def read_variables(text: str) -> dict[str, dict[str, Any]]:
    """As a study states them, for its schema to check. Raises StudyError, with the table's lines."""
    return variables_in(in_text(text))[0]


def variables_in(find: Finder) -> tuple[dict[str, dict[str, Any]], dict[str, int]]:
    """The variables, and the line of each by its field. Raises StudyError."""
    try:
        table = find(_is_header, "sheet")
        if table is None:
            raise TableError(
                "No row has the headings name and dist. Start with name, dist, mean, and std or cov."
            )
        rows = list(table.rows)
        if not rows:
            raise TableError("Nothing follows the headings. Add a row for each variable.", table.header.line)
        columns = _columns(table.header, rows)
    except TableError as error:
        raise StudyError([Fault("", str(error), error.line)]) from None
    numbers = (row.cells[index] for row in rows for key, index in columns.items() if key in _NUMBERS)
    notation = Notation.of(numbers, table.delimiter)
    variables: dict[str, dict[str, Any]] = {}
    faults: list[Fault] = []
    for row in rows:
        name = row.cells[columns["name"]]
        if not name or name in variables:
            problem = f"'{name}' is in an earlier row too." if name else "This row has no name."
            faults.append(Fault("", f"{problem} Give each variable a name of its own.", row.line))
        variables[name] = {}
        for key, cell in _filled(row, table.header, columns):
            try:
                variables[name][key] = _value(key, cell, notation)
            except ValueError as error:
                faults.append(Fault(f"variables.{name}.{key}", str(error), row.line))
    if faults:
        raise StudyError(faults)
    return variables, {f"variables.{row.cells[columns['name']]}": row.line for row in rows}


def _plain(heading: str) -> str:
    """`Std. dev.` is `std_dev`."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


def _is_header(cells: list[str]) -> bool:
    return {"name", "dist"} <= {_HEADINGS.get(_plain(cell)) for cell in cells}


def _columns(header: Row, rows: list[Row]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, heading in enumerate(header.cells):
        if heads_remarks(heading) or not any([heading, *(row.cells[index] for row in rows)]):
            continue
        key = _HEADINGS.get(_plain(heading))
        if not heading:
            raise TableError(f"Column {index + 1} has no heading. Add one, or leave it out.", header.line)
        if key is None:
            hint = suggestion(heading, dict.fromkeys([*_HEADINGS.values(), "description"]))
            raise TableError(f"The heading '{heading}' is not known. {hint}", header.line)
        if "%" in heading and key != "cov":
            raise TableError(f"Only cov can be a percentage. Head '{heading}' {key} or cov.", header.line)
        if key in columns:
            raise TableError(f"Two columns give the {key}. Keep one of them.", header.line)
        columns[key] = index
    return columns


def _filled(row: Row, header: Row, columns: dict[str, int]) -> Iterator[tuple[str, str]]:
    """A % in the heading holds for the whole column."""
    for key, index in columns.items():
        cell = row.cells[index]
        if key != "name" and cell not in BLANKS:
            yield key, type(cell)(f"{cell.removesuffix('%')}%") if "%" in header.cells[index] else cell


def _value(key: str, cell: str, notation: Notation) -> str | float:
    if key == "unit":
        if cell.isdecimal() and cell != "1":
            raise ValueError(
                f"'{cell}' is no unit. If a decimal comma has split a number, write it with a point."
            )
        return cell
    if key == "dist":
        if dist := dist_named(cell):
            return dist
        raise ValueError(f"There is no distribution '{cell}'. {suggestion(cell, get_args(Dist))}")
    number = notation.read(cell)
    if key == "cov":
        if not cell.endswith("%"):
            check_plain_cov(number)
        return stated_cov(number)
    if key in ("std", "log_std") and cell.endswith("%"):
        raise ValueError(f"'{cell}' is a share of something. If that is the mean, put it under cov.")
    return int(number) if number.is_integer() and abs(number) < 1e6 else number

"""A column of a solver's CSV file, by its heading."""

import reprlib
from collections.abc import Iterator

from pfail_schemas.tables.numbers import Notation, is_number, shows_mark
from pfail_schemas.tables.text import Table, TableError, read_table
from pfail_workers.command.numbers import to_number
from pfail_workers.errors import BadRun


def csv_column(heading: str, lines: Iterator[str]) -> Iterator[float]:
    """Raises BadRun, at the latest after the last number."""
    try:
        table = read_table(lines, lambda cells: bool(_headed(heading, cells)), "whole")
        if table is None:
            raise BadRun(f"no column is headed {heading!r}")
        column, *others = _headed(heading, table.header.cells)
        if others:
            raise BadRun(f"more than one column is headed {heading!r}")
        yield from _numbers(table, column)
    except TableError as error:
        raise BadRun(f"line {error.line}: {error}") from None


def _headed(heading: str, cells: list[str]) -> list[int]:
    """Letter case matters only where it tells columns apart."""
    alike = [index for index, cell in enumerate(cells) if cell.casefold() == heading.casefold()]
    return [index for index in alike if cells[index] == heading] or alike


def _numbers(table: Table, column: int) -> Iterator[float]:
    """Whether 1,250 has a decimal comma may show only in a later row, so that is settled at the end."""
    comma = point = witness = None
    for row in table.rows:
        cell = row.cells[column]
        point = point or (cell if "." in cell else None)
        witness = witness or next((each for each in row.cells if "," in each and shows_mark(each)), None)
        if "," in cell and is_number(cell):
            comma = comma or row
            cell = cell.replace(",", ".")
        try:
            yield to_number(cell)
        except BadRun as error:
            raise TableError(str(error), row.line) from None
    if point and witness and not comma:
        _check_mark(point, Notation.of([point, witness], table.delimiter), table.header.line)
    if comma and point:
        mixed = f"{reprlib.repr(comma.cells[column])} has a comma, and {reprlib.repr(point)} a point"
        raise TableError(f"{mixed}. Have the solver write one decimal mark, and no other.", comma.line)
    if comma and not witness:
        _check_mark(comma.cells[column], Notation(frozenset()), comma.line)


def _check_mark(cell: str, notation: Notation, line: int) -> None:
    try:
        notation.read(cell)
    except ValueError as error:
        raise TableError(str(error), line) from None

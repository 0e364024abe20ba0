"""From delimited text to headings and rows, with the line of each."""

import csv
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Literal

from pfail_schemas.errors import PfailError

_DELIMITERS = "\t;,"
_REMARKS = ("description", "comment", "note", "remark", "source")


class TableError(PfailError, ValueError):
    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    delimiter: str
    header: Row
    rows: Iterator[Row]
    """Those that are not empty, read as they are asked for. Each has a cell for every heading."""


IsHeader = Callable[[list[str]], bool]
Rows = Literal["sheet", "ragged", "whole"]
"""Which rows may end early: those not parted by commas, all (as in a triangle), or none (a solver's)."""
Finder = Callable[[IsHeader, Rows], Table | None]


def trimmed(cell: str) -> str:
    """A letter and its accent become one character, as when they are typed."""
    return unicodedata.normalize("NFC", cell.strip())


def heads_remarks(heading: str) -> bool:
    return heading.lower().rstrip(".:").removesuffix("s") in _REMARKS


def in_text(text: str) -> Finder:
    return partial(read_table, list(io.StringIO(text, newline=None)))


def read_table(lines: Iterable[str], is_header: IsHeader, kind: Rows) -> Table | None:
    """The table below the first line that `is_header` accepts, if any. Raises TableError."""
    rest = iter(lines)
    for number, line in enumerate(rest, 1):
        splits = {each: next(_rows([line.lstrip("\ufeff")], each, number)).cells for each in _DELIMITERS}
        if fitting := [each for each, cells in splits.items() if is_header(cells)]:
            delimiter = max(fitting, key=lambda each: len(splits[each]))
            header = Row(number, splits[delimiter])
            # From a solver, a row of empty cells may be a step that gave no numbers.
            rows = _rows(
                (line if line.strip() else "\n" for line in rest), delimiter, number + 1, strict=True
            )
            filled = (row for row in rows if (row.cells if kind == "whole" else any(row.cells)))
            return Table(delimiter, header, (_fitted(row, header, delimiter, kind) for row in filled))
    return None


def _rows(lines: Iterable[str], delimiter: str, first: int, *, strict: bool = False) -> Iterator[Row]:
    reader = csv.reader(chain(lines, [""]), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first
    try:
        for cells in reader:
            yield Row(line, list(map(trimmed, cells)))
            line = first + reader.line_num
    except csv.Error as error:
        raise TableError(f"This row cannot be read ({error}). Check its quotation marks.", line) from None


def _fitted(row: Row, header: Row, delimiter: str, kind: Rows) -> Row:
    """Between commas the count of cells matters: there, a decimal comma moves those after it."""
    width = len(header.cells)
    if len(row.cells) != width and (kind == "whole" or (kind == "sheet" and delimiter == ",")):
        fix = "Write decimals with a point, and keep a comma for each empty cell."
        fix = fix if delimiter == "," else "Give it a cell for each."
        raise TableError(f"This row has {len(row.cells)} cells for {width} headings. {fix}", row.line)
    if any(row.cells[width:]):
        raise TableError(f"This row has more cells than the {width} headings. Add the heading.", row.line)
    return Row(row.line, (row.cells + [""] * width)[:width])

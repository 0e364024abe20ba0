"""Numbers as a spreadsheet shows them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from pfail_schemas.numbers import SPELLINGS, scaled

BLANKS = ("", "-", "–", "—")
"""A dash stands for an empty cell."""
_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]{1,3})?)\s*(%?)")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}\s*%?")
_MARKS = {".": "point", ",": "comma"}


class Stored(str):
    """A cell that a workbook holds as a number, so that its point is beyond doubt."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(SPELLINGS)))


def shows_mark(cell: str) -> bool:
    """Whether a point or comma in this cell can only mark decimals."""
    return is_number(cell) and not _MAY_BE_THOUSANDS.fullmatch(cell.translate(SPELLINGS))


@dataclass(frozen=True)
class Notation:
    """The decimal marks of a table. Only a number that cannot have a thousands separator shows one."""

    marks: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> Self:
        telling = [cell for cell in cells if shows_mark(cell) and not isinstance(cell, Stored)]
        marks = frozenset(mark for mark in _MARKS if any(mark in text for text in telling))
        return cls(marks or frozenset("." if delimiter == "," else ""))

    def read(self, cell: str) -> float:
        """`7%` is 0.07. Raises ValueError."""
        text = cell.translate(SPELLINGS)
        if cell.startswith("="):
            raise ValueError(
                f"The formula '{cell}' has no saved value. Open the file in a spreadsheet and save it."
            )
        if not (found := _NUMBER.fullmatch(text)):
            raise ValueError(f"'{cell}' is not a number. Write it without a unit or a thousands separator.")
        if len(self.marks) > 1 and "," in text:
            raise ValueError(f"'{cell}' has a decimal comma, and other cells a point. Use one of the two.")
        doubtful = _MAY_BE_THOUSANDS.fullmatch(text) and not isinstance(cell, Stored)
        if doubtful and self.marks != (mark := _MARKS.keys() & text):
            whole, decimal = re.sub("[.,]", "", cell), re.sub("[.,][0-9]{3}", r"\g<0>0", cell)
            raise ValueError(
                f"The {_MARKS[mark.pop()]} in '{cell}' may mark thousands or decimals. "
                f"Write {whole} for thousands, or {decimal} for decimals."
            )
        number = float(scaled(found[1].replace(",", "."), -2 if found[2] else 0))
        if not math.isfinite(number):
            raise ValueError(f"'{cell}' is too large a number. Check its exponent.")
        return number

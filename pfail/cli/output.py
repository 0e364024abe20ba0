"""The two streams. Results go to stdout, and all else to stderr."""

import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pfail_schemas.errors import PfailError, StudyError
from pfail_services.reports.wording import reason_lines

if TYPE_CHECKING:
    from pfail_schemas.base import Record
    from pfail_schemas.result import Notice

MOST_ROWS = 15

stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: object, style: str = "") -> Text:
    """Users' text, which must neither be read as markup nor steer the terminal."""
    return Text(_CONTROL.sub("?", str(text)), style)


def say(text: object, style: str = "") -> None:
    stderr.print(plain(text, style), soft_wrap=True)


def print_json(records: Iterable["Record"]) -> None:
    print(json.dumps([record.model_dump(mode="json") for record in records], indent=2))


def table(*headings: str, words: int = 1) -> Table:
    """Its first `words` columns hold text, and the others numbers. No cell is ever cut short."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        made.add_column(heading, justify="left" if index < words else "right", overflow="fold")
    return made


def ranking(rows: int, *headings: str) -> Table:
    """A table for the first MOST_ROWS of `rows` rows, which says how many are left out."""
    made = table(*headings)
    if rows > MOST_ROWS:
        made.caption = f"and {rows - MOST_ROWS} lesser rows: see --json"
    return made


def print_warning(notice: "Notice", lead: str = "") -> None:
    stdout.print(plain(f"\nWarning ({notice.code}): ", "yellow") + plain(lead + notice.message))


def print_reasons(lack: str, reasons: Iterable[tuple[str, str | None]]) -> None:
    for line in reason_lines(lack, reasons):
        stdout.print(plain(line))


def report_error(error: PfailError) -> None:
    if isinstance(error, StudyError):
        say("The study is invalid, and nothing was run.", "bold red")
        for fault in error.faults:
            say(f"  {fault}")
    else:
        stderr.print(plain("Error: ", "bold red") + plain(error), soft_wrap=True)

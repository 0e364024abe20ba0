"""Finding an output in what a solver wrote. Whatever is in doubt fails the run: nothing is guessed."""

import json
import math
import re
import reprlib
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from pfail_schemas.decoding import evident_encoding
from pfail_schemas.readers import Reader, Take
from pfail_workers.command.csv_column import csv_column
from pfail_workers.command.matching import matches
from pfail_workers.command.numbers import NO_NUMBER, NUMBER, to_number
from pfail_workers.errors import BadRun
from pfail_workers.transcript import decode

Output = float | list[float]

_LONGEST_LINE = 2**24
_LONGEST_JSON = 2**26
_FIELD_BREAK = re.compile(r"\s+|(?<=[0-9])(?=-[0-9]*\.)|(?<=[0-9])(?=\*)")
_CHOICES: dict[Take, Callable[[Iterator[float]], Output]] = {
    "first": next,
    "last": lambda numbers: deque(numbers, maxlen=1)[0],
    "min": min,
    "max": max,
    "max_abs": lambda numbers: max(map(abs, numbers)),
    "all": list,
}


def read_output(reader: Reader, path: Path) -> Output:
    """Raises BadRun, also if any match but the chosen one is no finite number."""
    lines = lines_of(path)
    if reader.after is not None and not any(reader.after in line for line in lines):
        raise BadRun(f"no line has {reader.after!r}")
    if reader.until is not None:
        lines = _between(lines, reader.after, reader.until)
    if reader.json_path is not None:
        value = json_output(_descend(json_document(lines), reader.json_path))
        if reader.take is None:
            return value
        numbers, sought = iter(value if isinstance(value, list) else [value]), reader.json_path
    elif reader.regex is not None:
        numbers, sought = matches(re.compile(reader.regex), lines), f"matches '{reader.regex}'"
    elif reader.csv is not None:
        numbers, sought = csv_column(reader.csv, lines), "follows the headings"
    else:
        numbers, sought = _table_column(reader, lines), "starts with a number"
    if (first := next(numbers, None)) is None:
        raise BadRun(f"no line {sought}")
    chosen = _CHOICES[reader.take or "last"](chain([first], numbers))
    deque(numbers, maxlen=0)  # the rest must be numbers too
    return chosen


def lines_of(path: Path) -> Iterator[str]:
    """One at a time, in UTF-8, UTF-16 or else Latin-1, with any line ends and a plain minus."""
    if not path.is_file():
        raise BadRun("the solver wrote no such file")
    with path.open("rb") as raw:
        encoding = evident_encoding(raw.read(4)) or "utf-8"
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise BadRun(f"a line is longer than {_LONGEST_LINE >> 20} MB")
            yield line if line.isascii() else decode(line.encode(errors=errors)).replace("−", "-")


def json_document(lines: Iterator[str]) -> Any:
    kept, size = [], 0
    for line in lines:
        if (size := size + len(line)) > _LONGEST_JSON:
            raise BadRun(f"it is over {_LONGEST_JSON >> 20} MB, too much for JSON: write a table")
        kept.append(line)
    try:
        return json.loads("".join(kept), parse_int=float)
    except (ValueError, RecursionError) as error:
        raise BadRun(f"it is not JSON ({error})") from None


def json_output(value: Any) -> Output:
    numbers = value if isinstance(value, list) and value else [value]
    if not all(isinstance(number, float) and math.isfinite(number) for number in numbers):
        raise BadRun(f"{reprlib.repr(value)} is not a finite number, or a flat list of them")
    return numbers if numbers is value else float(value)


def _descend(value: Any, path: str) -> Any:
    if isinstance(value, dict) and path in value:
        return value[path]
    for step in re.findall(r"[^.\[\]]+", path):
        try:
            value = value[int(step) if isinstance(value, list) else step]
        except (LookupError, TypeError, ValueError):
            raise BadRun(f"there is no {step!r} in {reprlib.repr(value)}") from None
    return value


def _between(lines: Iterator[str], after: str | None, until: str) -> Iterator[str]:
    is_reading = True
    for line in lines:
        if after is not None and after in line:
            is_reading = True
        elif until in line:
            is_reading = False
        elif is_reading:
            yield line


def _table_column(reader: Reader, lines: Iterator[str]) -> Iterator[float]:
    """A row is a line that starts with a number. Others are headings and comments."""
    column, own_heading = reader.column or 1, reader.after if reader.until is None else None
    has_rows, other_heading = False, ""
    for line in lines:
        fields = _FIELD_BREAK.split(line.strip(), maxsplit=column)
        if not (NUMBER.match(fields[0]) or NO_NUMBER.match(fields[0])):
            if own_heading and own_heading in line:
                has_rows, other_heading = False, ""
            elif own_heading and has_rows and not line.lstrip().startswith("#"):
                other_heading = line.strip() or other_heading
            continue
        if other_heading:
            raise BadRun(f"another table follows {other_heading[:200]!r}: say where to stop with until: TEXT")
        has_rows = True
        # Stars may have swallowed the gap between two fields, and so moved the columns.
        if stars := next((field for field in fields[:column] if "*" in field), None):
            to_number(stars)
        if len(fields) < column:
            raise BadRun(f"the row {line.strip()[:200]!r} has no column {column}")
        yield to_number(fields[column - 1])

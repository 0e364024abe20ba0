"""A study's correlation, from a matrix that is full or has one triangle."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from pfail_schemas.correlation import Target
from pfail_schemas.tables.numbers import BLANKS, Notation, is_number
from pfail_schemas.tables.text import Finder, Row, TableError, heads_remarks
from pfail_schemas.wording import suggestion

_ROUNDING = 1e-12
"""A spreadsheet may compute the two halves of a matrix in different orders."""


def correlation_in(find: Finder, variables: Sequence[str]) -> tuple[list[list[object]], dict[str, int]]:
    """The entries that are not 0, and the line of each by its field. Raises TableError."""
    spell = _speller(variables)
    table = find(lambda cells: sum(bool(spell(cell)) for cell in cells) >= 2, "ragged")
    if table is None:
        raise TableError("No row names two of the study's variables. Put their names above the columns.")
    if not (rows := list(table.rows)):
        raise TableError("Nothing follows the names. Add a row for each variable.", table.header.line)
    columns, labels = _names(table.header, rows, variables)
    notation = Notation.of((row.cells[index] for row in rows for index in columns), table.delimiter)
    order = {name: place for place, name in enumerate(dict.fromkeys([*columns.values(), *labels]))}
    pairs: dict[tuple[str, str], tuple[float, int]] = {}
    for label, row in zip(labels, rows, strict=True):
        for name, rho in _off_diagonal(label, row, columns, notation):
            a, b = sorted((label, name), key=order.__getitem__)
            earlier, line = pairs.setdefault((a, b), (rho, row.line))
            if abs(rho - earlier) > _ROUNDING:
                raise TableError(
                    f"The matrix is not symmetric: {a} with {b} is {rho} here, and {earlier} on line {line}. "
                    "Make them equal, or leave one triangle empty.",
                    row.line,
                )
    kept = sorted((pair for pair in pairs if pairs[pair][0]), key=lambda pair: [*map(order.get, pair)])
    lines = {f"correlation[{position}]": pairs[pair][1] for position, pair in enumerate(kept)}
    return [[*pair, pairs[pair][0]] for pair in kept], lines


def _speller(variables: Sequence[str]) -> Callable[[str], str | None]:
    """Gives a name as the study spells it. Letter case matters only where it tells variables apart."""
    counts = Counter(name.lower() for name in variables)
    by_case = {name.lower(): name for name in variables if counts[name.lower()] == 1}
    exact = set(variables)

    def spell(cell: str) -> str | None:
        written = Target.of(cell).name
        name = written if written in exact else by_case.get(written.lower())
        return name and name + cell.removeprefix(written)

    return spell


def _names(header: Row, rows: list[Row], variables: Sequence[str]) -> tuple[dict[int, str], list[str]]:
    """Of the columns by their index, and of the rows. Rows without names follow the columns' order."""
    first = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
    labelled = not all(row.cells[first] in BLANKS or is_number(row.cells[first]) for row in rows)
    spell = _speller(variables)
    headings = {
        index: name
        for index, name in enumerate(header.cells)
        if (index > first or not labelled)
        and any([name, *(row.cells[index] for row in rows)])
        and (spell(name) or not heads_remarks(name))
    }
    names = _checked([(name, header.line) for name in headings.values()], variables)
    columns = dict(zip(headings, names, strict=True))
    if labelled:
        return columns, _checked([(row.cells[first], row.line) for row in rows], variables)
    if len(rows) != len(columns):
        fix = "Start each row with its variable's name."
        raise TableError(f"There are {len(rows)} rows for {len(columns)} columns. {fix}", header.line)
    return columns, list(columns.values())


def _checked(cells: list[tuple[str, int]], variables: Sequence[str]) -> list[str]:
    spell = _speller(variables)
    names: list[str] = []
    for cell, line in cells:
        if not cell:
            raise TableError("A row or column has no name. Add its variable's.", line)
        if not (name := spell(cell)):
            raise TableError(f"There is no variable '{cell}'. {suggestion(cell, variables)}", line)
        if name in names:
            raise TableError(f"'{name}' has two rows or columns. Keep one of them.", line)
        names.append(name)
    return names


def _off_diagonal(
    label: str, row: Row, columns: dict[int, str], notation: Notation
) -> Iterator[tuple[str, float]]:
    for index, name in columns.items():
        if (cell := row.cells[index]) in BLANKS:
            continue
        try:
            rho = notation.read(cell)
        except ValueError as error:
            raise TableError(str(error), row.line) from None
        if name != label:
            yield name, rho
        elif abs(rho - 1) > _ROUNDING:
            fix = "Give correlations, not covariances, and check that no cell has moved."
            raise TableError(f"The diagonal has {cell} for {name}, where it must be 1. {fix}", row.line)

"""A study's runs as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

from pfail_schemas.api import Evaluation
from pfail_schemas.study import Study
from pfail_services.store import Store

Shapes = Mapping[str, tuple[int, ...]]
Cell = str | float | None

_ABOUT_THE_RUN = ("error", "exit_status", "log", "round", "reused", "worker", "seconds", "ended_at")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_PER_CHUNK = 500


def as_csv(store: Store, team: str, study_id: str, *, failed: bool = False) -> Iterator[str]:
    """Chunks of text, read from the store as they are wanted. A missing study is refused at once."""
    study = Study.model_validate(store.studies.get(team, study_id).study)
    inputs = study.input_shapes
    outputs = store.evaluations.output_shapes(team, study_id)
    rows = (_row(each, inputs, outputs) for each in store.evaluations.all(team, study_id, failed=failed))
    return _chunks(chain([_heading(inputs, outputs)], rows))


def _heading(inputs: Shapes, outputs: Shapes) -> list[Cell]:
    names: dict[str, None] = {}
    for prefix, shapes in ("", inputs), ("output.", outputs), ("run.", dict.fromkeys(_ABOUT_THE_RUN, ())):
        for name, shape in shapes.items():
            labels = [f"{name}[{index}]" for index in range(shape[0])] if shape else [name]
            names |= dict.fromkeys([prefix + label if label in names else label for label in labels])
    return list(names)


def _row(evaluation: Evaluation, inputs: Shapes, outputs: Shapes) -> list[Cell]:
    about = evaluation.model_dump(mode="json", include=set(_ABOUT_THE_RUN))
    values = [*_spread(evaluation.inputs, inputs), *_spread(evaluation.outputs, outputs)]
    return [*values, *(about[name] for name in _ABOUT_THE_RUN)]


def _spread(values: Mapping[str, float | list[float]], shapes: Shapes) -> Iterator[Cell]:
    for name, shape in shapes.items():
        value, width = values.get(name, []), shape[0] if shape else 1
        numbers = value if isinstance(value, list) else [value]
        yield from [*numbers, *[None] * width][:width]


def _chunks(rows: Iterator[Iterable[Cell]]) -> Iterator[str]:
    while some := list(islice(rows, _ROWS_PER_CHUNK)):
        text = io.StringIO()
        csv.writer(text).writerows(map(_inert, row) for row in some)
        yield text.getvalue()


def _inert(cell: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell

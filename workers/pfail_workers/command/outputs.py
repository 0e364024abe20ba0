"""A finished run's outputs, by whichever way its model says."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from pfail_schemas.formulas.parser import NAME
from pfail_schemas.models import DAKOTA_RESULTS, OUTPUTS_FILE, CommandModel
from pfail_workers.command import dakota
from pfail_workers.command.numbers import to_number
from pfail_workers.command.reading import Output, json_document, json_output, lines_of, read_output
from pfail_workers.errors import BadRun

_Sources = Mapping[str, tuple[str, Callable[[], Output]]]
"""For each output, the file that it is in and how to read it."""


def collect(model: CommandModel, folder: Path, stdout: Path, required: Sequence[str]) -> dict[str, Output]:
    """Raises BadRun unless all that are `required`, or that the model declares, can be read."""
    sources = _sources(model, folder, stdout)
    if missing := [name for name in required if name not in sources]:
        raise BadRun(f"{OUTPUTS_FILE} has no {missing[0]!r}, only {str(list(sources))[:200]}")
    outputs = {}
    for name, (file, read) in sources.items():
        with _reading(f"{name} from {file}") if name in required or model.outputs else suppress(BadRun):
            outputs[name] = read()
    return outputs


def _sources(model: CommandModel, folder: Path, stdout: Path) -> _Sources:
    if isinstance(model.outputs, dict):
        return {
            name: (
                file or "the standard output",
                partial(read_output, reader, folder / file if file else stdout),
            )
            for name, reader in model.outputs.items()
            for file in [reader.file]
        }
    if model.protocol == "dakota":
        with _reading(DAKOTA_RESULTS):
            texts = dakota.results(lines_of(folder / DAKOTA_RESULTS), model.outputs or ())
        return {name: (DAKOTA_RESULTS, partial(to_number, text)) for name, text in texts.items()}
    with _reading(OUTPUTS_FILE):
        if not isinstance(document := json_document(lines_of(folder / OUTPUTS_FILE)), dict):
            raise BadRun('it must name each output, as in {"deflection": 1.5}')
    return {
        name: (OUTPUTS_FILE, partial(json_output, value))
        for name, value in document.items()
        if re.fullmatch(NAME, name)
    }


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except BadRun as error:
        raise BadRun(f"cannot read {what}: {error}") from None

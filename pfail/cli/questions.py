"""`pfail sensitivity` and `what-if`."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pfail._http import Refused
from pfail._questions import Questions
from pfail.cli import statuses
from pfail.cli.output import say
from pfail.cli.records import open_records
from pfail.cli.refusals import as_requests
from pfail.cli.sensitivity import print_sensitivity
from pfail.cli.what_if import print_what_if
from pfail_schemas.result import Reweighted, WhatIf

_FORMS = "Write R.mean=6.5 to set a parameter, or R.mean=6:8, R.mean=6:8:21 or R.mean=6,6.5,7 to sweep it."


def show_indices(study_id: str, options: dict[str, Any], as_json: bool) -> None:
    with _asking(study_id) as study:
        sensitivity = study.indices(**options)
    if as_json:
        print(sensitivity.model_dump_json(indent=2))
    else:
        print_sensitivity(sensitivity)


def show_what_if(study_id: str, words: list[str], output: Path | None, as_json: bool) -> int:
    """Returns the exit status."""
    changes, sweep = _read(words)
    with _asking(study_id) as study:
        answer = study.what_if(changes, sweep=sweep)
    if as_json:
        print(answer.model_dump_json(indent=2))
    else:
        print_what_if(answer)
    offered = _offered(answer)
    if offered and output:
        _write(_as_submitted(offered, study_id), output)
    elif offered:
        say("To get the study that would settle it, give the same command with --output FILE.")
    return statuses.NOT_CONVERGED if any(each.warnings for each in _asked(answer)) else 0


@contextmanager
def _asking(study_id: str) -> Iterator[Questions]:
    with as_requests(), open_records() as records:
        yield records.study(study_id)


def _asked(answer: WhatIf) -> Sequence[Reweighted]:
    return [answer] if answer.curve is None else answer.curve


def _offered(answer: WhatIf) -> dict[str, Any] | None:
    """Of a curve, that of the doubtful point which the sample says least about."""
    doubtful = [each for each in _asked(answer) if each.study]
    return min(doubtful, key=lambda each: each.effective_size).study if doubtful else None


def _as_submitted(study: dict[str, Any], study_id: str) -> dict[str, Any]:
    """A registered model goes by its name again, since a member may submit no other."""
    with open_records() as records:
        registered = records.study(study_id).info().registered_model
    return study | {"model": {"use": registered}} if registered else study


def _write(study: dict[str, Any], path: Path) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            print(json.dumps(study, indent=2, ensure_ascii=False), file=file)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}. Choose another --output.") from error
    say(f"The study that would settle it is in {path}, ready for `pfail run` or `pfail submit`.")


def _read(words: list[str]) -> tuple[dict[str, dict[str, Any]], dict[str, Any] | None]:
    changes: dict[str, dict[str, Any]] = {}
    sweeps = []
    for word in words:
        target, _, text = word.partition("=")
        variable, _, parameter = target.rpartition(".")
        try:
            value = _value(text if variable else "")
        except ValueError:
            raise Refused(f"{word!r} is not a change. {_FORMS}") from None
        if isinstance(value, dict):
            sweeps.append({"variable": variable, "parameter": parameter, **value})
        elif parameter in changes.setdefault(variable, {}):
            raise Refused(f"{target} is given twice. Keep one, or sweep it as in {target}=6,7.")
        else:
            changes[variable][parameter] = value
    if len(sweeps) > 1:
        raise Refused("Only one parameter can be swept at a time. Give the others one value each.")
    return changes, sweeps[0] if sweeps else None


def _value(text: str) -> Any:
    """A number, a pair in square brackets, or the keys of a sweep."""
    if text.startswith("["):
        return json.loads(text)
    if ":" in text:
        first, last, *points = text.split(":", 2)
        return {"between": [float(first), float(last)], "points": int(points[0]) if points else None}
    return {"values": [float(each) for each in text.split(",")]} if "," in text else float(text)

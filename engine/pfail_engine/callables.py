"""A Python callable as the model, run in the calling process."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.runs import Request, RunModel, Runs
from pfail_schemas.errors import RunFailed


def run_callable(
    function: Callable[..., Any], output_names: Iterable[str], *, stop: bool = False
) -> RunModel:
    """With `stop`, the first failed run outside a trial ends the study, and spares the rest of its batch."""
    names = list(output_names)

    def run(request: Request) -> Runs:
        outputs: dict[str, Floats] = {}
        errors: dict[int, str] = {}
        for row in range(len(request)):
            point = {
                name: column[row].copy() if column.ndim > 1 else float(column[row])
                for name, column in request.inputs.items()
            }
            try:
                for name, value in _checked(function(**point), names).items():
                    if name not in outputs:
                        outputs[name] = np.full((len(request), *value.shape), np.nan)
                    if value.shape != outputs[name].shape[1:]:
                        raise ValueError(
                            f"the output `{name}` changed its length; return as many values each time"
                        )
                    outputs[name][row] = value
            except Exception as error:
                errors[row] = f"{type(error).__name__}: {error}"
                if stop and not request.trial:
                    raise RunFailed(request.point(row), errors[row]) from error
        return Runs(outputs, errors)

    return run


def _checked(returned: object, names: list[str]) -> dict[str, Floats]:
    if not isinstance(returned, Mapping):
        example = ", ".join(f'"{name}": ...' for name in names)
        raise TypeError(f"the model returned {type(returned).__name__}; return a dict such as {{{example}}}")
    values = {}
    for name in names:
        if name not in returned:
            raise LookupError(f"the model returned no output `{name}`, only: {', '.join(map(str, returned))}")
        values[name] = np.asarray(returned[name], dtype=float)
        if not np.isfinite(values[name]).all():
            raise ValueError(f"the output `{name}` is {returned[name]}, not a finite number")
    return values

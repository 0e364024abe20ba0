"""How coarsely a model's templates round the variables on their way to the solver."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pfail_schemas.formulas.evaluation import Value, evaluate
from pfail_schemas.formulas.parser import parse
from pfail_schemas.models import CommandModel, Model
from pfail_schemas.templates import values_at

_PROBE = 0.1
"""In standard deviations: the step over which a formula's slope is taken."""


def resolution(
    model: Model | None, point: Mapping[str, ArrayLike], std: Mapping[str, float]
) -> dict[str, Value]:
    """For each variable in `std`, how far it must move from `point` to change every number it is written into.

    In the variable's own units and shape, and 0 where nothing is rounded. A finite-difference step must be
    many times as long. `point` holds every variable, and the model must have been through `bind`.
    """
    coarsest = {name: np.zeros(np.shape(point[name])) for name in std}
    if not (isinstance(model, CommandModel) and model.binding and model.binding.rounded):
        return coarsest
    define = [(name, parse(formula)) for name, formula in model.binding.define]
    formulas, formats = zip(*((parse(text), spec) for text, spec in model.binding.rounded), strict=True)

    def written(at: Mapping[str, ArrayLike]) -> Value:
        values = values_at(at, define)
        return np.array([evaluate(formula, values).item() for formula in formulas])

    here = written(point)
    for name, steps in coarsest.items():
        for element in np.ndindex(steps.shape):
            moved = np.array(point[name], dtype=float)
            moved[element] += _PROBE * std[name]
            for before, after, spec in zip(here, written({**point, name: moved}), formats, strict=True):
                if before != after and math.isfinite(before) and math.isfinite(after):
                    digit = _last_digit(max(abs(before), abs(after)), spec)
                    steps[element] = max(steps[element], digit * _PROBE * std[name] / abs(after - before))
    return coarsest


def _last_digit(size: float, spec: str) -> float:
    """What the last digit that the format writes is worth, in a number of this size."""
    kind, precision = spec[-1].lower(), int(spec[:-1].partition(".")[2] or 6)
    if kind in "df":
        return 10.0**-precision if kind == "f" else 1.0
    decimals = precision if kind == "e" else max(precision, 1) - 1
    return 10.0 ** (math.floor(math.log10(size)) - decimals)

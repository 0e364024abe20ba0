"""A surrogate as plain arrays, so that a finished study can be post-processed without a replay."""

import json
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.model import Kriging
from pfail_engine.kriging.trends import TRENDS
from pfail_engine.probability.space import InputSpace
from pfail_engine.surrogate.coordinates import coordinates_of
from pfail_engine.surrogate.forms import Fitted, Form
from pfail_engine.surrogate.model import Part, Surrogate
from pfail_engine.surrogate.warping import Warp

_ARRAYS = ("x", "y", "lengths", "ridges")


def surrogate_as_arrays(surrogate: Surrogate) -> dict[str, np.ndarray]:
    """`surrogate.layout` is JSON text; `surrogate.0.x` and so on are the first kriging model's."""
    arrays: dict[str, np.ndarray] = {}
    parts = []
    for index, (fitted, by_min, subject) in enumerate(surrogate.parts):
        arrays |= {f"surrogate.{index}.{name}": getattr(fitted.kriging, name) for name in _ARRAYS}
        shape = {"form": asdict(fitted.form), "warp": asdict(fitted.warp), "nugget": fitted.kriging.nugget}
        parts.append(shape | {"by_min": by_min, "subject": subject})
    return arrays | {
        "surrogate.layout": np.array(json.dumps({"inflation": surrogate.inflation, "parts": parts}))
    }


def surrogate_from_arrays(arrays: Mapping[str, np.ndarray], space: InputSpace) -> Surrogate | None:
    if "surrogate.layout" not in arrays:
        return None
    layout, coordinates = json.loads(str(arrays["surrogate.layout"])), coordinates_of(space)
    parts = []
    for index, part in enumerate(layout["parts"]):
        form = Form(**part["form"])
        x, y, lengths, ridges = (arrays[f"surrogate.{index}.{name}"] for name in _ARRAYS)
        model = Kriging(x, y, KERNELS[form.kernel], TRENDS[form.trend], lengths, part["nugget"], ridges)
        fitted = Fitted(form, coordinates[form.coordinates], Warp(**part["warp"]), model)
        parts.append(Part(fitted, part["by_min"], part["subject"]))
    return Surrogate(tuple(parts), layout["inflation"])

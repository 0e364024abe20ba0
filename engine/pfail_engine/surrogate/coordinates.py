"""The coordinates in which a surrogate may see the inputs. Many limit states are simple in one of them."""

from collections.abc import Callable

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.space import InputSpace

Coordinates = Callable[[Floats], Floats]
"""From standard normal points (n, dim) to inputs of about unit scale (n, dim)."""

_LANDMARKS = np.array([-6.0, -1.0, 0.0, 1.0])


def standard(u: Floats) -> Floats:
    return u


def coordinates_of(space: InputSpace) -> dict[str, Coordinates]:
    """`standard`, and `physical` and `logarithmic` where they differ from those before them."""
    marks = np.empty((len(_LANDMARKS), space.dim))
    for variable in space.variables.values():
        marks[:, variable.rows] = variable.marginal.from_normal(_LANDMARKS)[:, None]
    for process in space.processes:
        marks[:, process.rows] *= process.weights.T
    positive = marks[0] > 0

    def logs(x: Floats) -> Floats:
        # Beyond six standard deviations a normal variable may turn negative.
        x[:, positive] = np.log(np.maximum(x[:, positive], marks[0, positive] / 4))
        return x

    def standardised(change: Coordinates) -> Coordinates:
        _, below, median, above = change(marks.copy())
        unit = np.where(above > below, (above - below) / 2, 1.0)
        return lambda u: (change(space.to_physical(u)) - median) / unit

    found: dict[str, Coordinates] = {"standard": standard}
    probe = np.outer([-2.0, 2.0], np.linspace(1.0, 0.5, space.dim))
    for name, candidate in [("physical", standardised(standard)), ("logarithmic", standardised(logs))]:
        if not any(np.allclose(candidate(probe), other(probe), atol=1e-6) for other in found.values()):
            found[name] = candidate
    return found

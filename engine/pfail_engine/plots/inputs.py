"""One coordinate of a study at a time, in its own unit."""

from dataclasses import dataclass

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.process import Process
from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable
from pfail_engine.sample import effective_size
from pfail_schemas.plots import Density

_BULK = 3.5
"""The normal score up to which an input is always drawn."""
_CURVE_POINTS = 81
_BINS = 6, 24
"""The fewest and the most: a small sample cannot fill many."""
_OUTLYING = 0.002


@dataclass(frozen=True)
class Input:
    variable: RandomVariable
    row: int
    label: str
    scale: float

    @classmethod
    def at(cls, space: InputSpace, row: int) -> "Input":
        variable = next(each for each in space.variables.values() if row < each.rows.stop)
        scale = variable.weights[row - variable.rows.start, 0] if isinstance(variable, Process) else 1.0
        return cls(variable, row, space.labels[row], float(scale))

    def values(self, scores: Floats) -> Floats:
        return self.scale * self.variable.marginal.from_normal(scores)

    def density(self, scores: Floats, weight: Floats) -> Density:
        """`scores` are its normal scores at the weighted failure points."""
        low, high = np.quantile(scores, [_OUTLYING, 1 - _OUTLYING], weights=weight, method="inverted_cdf")
        x = self.values(spanning(np.array([low, high]), _CURVE_POINTS))
        stated = np.exp(self.variable.marginal.log_density_anywhere(x / self.scale)) / self.scale
        bins = int(np.clip(effective_size(weight) ** 0.5, *_BINS))
        first, last = self.values(np.array([low, high]))
        edges = np.unique(np.linspace(first, last, bins + 1))
        mass = np.histogram(self.values(scores), edges, weights=weight)[0] if len(edges) > 1 else np.empty(0)
        return Density(
            variable=self.label,
            unit=self.variable.stated.unit,
            x=x.tolist(),
            stated=rounded(np.nan_to_num(stated)),
            edges=edges.tolist(),
            given_failure=rounded(mass / weight.sum() / np.diff(edges)),
        )


def spanning(scores: Floats, count: int) -> Floats:
    """Evenly spaced normal scores over the bulk of an input, and a little beyond these."""
    return np.linspace(scores.min(initial=-_BULK) - 0.3, scores.max(initial=_BULK) + 0.3, count)


def rounded(values: Floats) -> list[float]:
    """As many digits as a plot can show, which keeps a page small."""
    return [float(f"{value:.4g}") for value in values]

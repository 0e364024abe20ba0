"""A random variable of a study: its distribution, and its coordinates in standard space."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from pfail_engine.arrays import Ints
from pfail_engine.probability.bounded import Triangular
from pfail_engine.probability.marginal import Infeasible, Marginal
from pfail_engine.probability.parameters import build
from pfail_engine.probability.truncation import Truncated
from pfail_schemas.errors import StudyError
from pfail_schemas.variables import Variable, VariableSummary


@dataclass(frozen=True)
class RandomVariable:
    name: str
    stated: Variable
    rows: slice
    parent: Marginal
    """The distribution before truncation, which is the one that the parameters describe."""
    marginal: Marginal

    @classmethod
    def of(cls, name: str, stated: Variable, first_row: int) -> Self:
        field = f"variables.{name}"
        try:
            parent = build(stated.dist, stated.parameters)
            field += ".truncate"
            marginal = _cut(parent, stated)
        except Infeasible as error:
            raise StudyError.at(field, str(error)) from None
        return cls(name, stated, slice(first_row, first_row + (stated.size or 1)), parent, marginal)

    @property
    def labels(self) -> list[str]:
        return (
            [self.name]
            if self.stated.size is None
            else [f"{self.name}[{i}]" for i in range(self.stated.size)]
        )

    def coordinates(self, element: int | None = None) -> Ints:
        """All of its own, or one element's."""
        rows = np.arange(self.rows.start, self.rows.stop)
        return rows if element is None else rows[[element]]

    @property
    def std_follows_mean(self) -> bool:
        """Whether it was given by a single parameter, so that the two cannot change apart."""
        return self.stated.dist in ("exponential", "rayleigh") and "std" not in self.stated.parameters

    @property
    def anchors(self) -> dict[str, Any]:
        """The stated parameters that stay as they are when its moments change."""
        kept = {"beta": ("lower", "upper"), "gumbel": (), "gumbel_min": ()}.get(
            self.stated.dist, ("location",)
        )
        return {key: value for key, value in self.stated.parameters.items() if key in kept}

    def with_moments(self, mean: float, std: float) -> Marginal:
        """The marginal, had the parent these moments. A stated location, a beta's range, a triangle's
        proportions and the cut stay.
        """
        if isinstance(self.parent, Triangular):
            centre, spread = self.parent.moments
            corners = {key: mean + (x - centre) * std / spread for key, x in asdict(self.parent).items()}
            return _cut(Triangular(**corners), self.stated)
        given = self.anchors | {"mean": mean}
        return _cut(
            build(self.stated.dist, given if self.std_follows_mean else given | {"std": std}), self.stated
        )

    def summary(self) -> VariableSummary:
        mean, std = (value if math.isfinite(value) else None for value in self.marginal.moments)
        quantiles = self.marginal.from_normal(special.ndtri(np.array([0.001, 0.5, 0.999])))
        parent: Any = self.parent
        return _summary(self.name, self.stated, mean, std, quantiles.tolist(), asdict(parent))


def constant_summary(name: str, stated: Variable) -> VariableSummary:
    value = stated.parameters["value"]
    return _summary(name, stated, value, 0.0, [value] * 3, stated.parameters)


def _summary(
    name: str,
    stated: Variable,
    mean: float | None,
    std: float | None,
    quantiles: list[float],
    parameters: dict[str, float],
) -> VariableSummary:
    low, median, high = quantiles
    return VariableSummary(
        name=name,
        mean=mean,
        std=std,
        median=median,
        low_quantile=low,
        high_quantile=high,
        parameters=parameters,
        **stated.model_dump(include={"dist", "size", "unit", "truncate"}),
    )


def _cut(parent: Marginal, stated: Variable) -> Marginal:
    return Truncated(parent, *stated.truncate) if stated.truncate else parent

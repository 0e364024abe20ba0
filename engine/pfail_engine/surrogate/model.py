"""The surrogate of a limit state: one kriging model, or one for each component of a system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from pfail_engine.arrays import Floats, Ints
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.forms import Fitted

Predict = Callable[[Floats], tuple[Floats, Floats]]
"""From points (n, dim) to the mean and standard deviation of a surrogate."""

_SURE = 6.0  # standard deviations


class Part(NamedTuple):
    fitted: Fitted
    by_min: bool
    """Whether it joins the parts before it by `min`, as in a series system, or by `max`."""
    subject: int | Literal["limit state", "failed runs", "class"]
    """What it models; a number is a component's."""

    @property
    def models_values(self) -> bool:
        return self.subject not in ("failed runs", "class")


class Prediction(NamedTuple):
    """At each point, of the `part` that decides it."""

    mean: Floats
    std: Floats
    part: Ints


@dataclass(frozen=True)
class Surrogate:
    """Its values are warped, so only their sign is that of g. `inflation` widens every standard deviation."""

    parts: tuple[Part, ...]
    inflation: float = 1.0

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        return self.predict_parts(u)[:2]

    def predict_parts(self, u: Floats) -> Prediction:
        mean, std = self.parts[0].fitted.predict(u)
        deciding = np.zeros(len(u), dtype=np.int64)
        for index, part in enumerate(self.parts[1:], start=1):
            other_mean, other_std = part.fitted.predict(u)
            # The likelier to fail decides a series system. Where both are surely safe, the nearer does.
            z, other_z = mean / std, other_mean / other_std
            lower = np.where(np.minimum(z, other_z) > _SURE, other_mean < mean, other_z < z)
            taken = lower == part.by_min
            mean[taken], std[taken], deciding[taken] = other_mean[taken], other_std[taken], index
        return Prediction(mean, self.inflation * std, deciding)

    def misses(self, runs: Design) -> Floats:
        """How far each run's value lies from its prediction, in standard deviations; NaN where it has none."""
        mean, std, deciding = self.predict_parts(runs.u)
        true = np.full(len(runs), np.nan)
        for index, part in enumerate(self.parts):
            if part.models_values:
                g = (
                    runs.answer.components[:, part.subject]
                    if isinstance(part.subject, int)
                    else runs.answer.g
                )
                rows = (deciding == index) & np.isfinite(g)
                true[rows] = part.fitted.warp(g[rows])
        return np.asarray((true - mean) / std)

    def components(self, u: Floats) -> Floats | None:
        """The predicted (warped) components (n, k), if each has a model of its own."""
        means = [part.fitted.predict(u)[0] for part in self.parts if isinstance(part.subject, int)]
        return np.column_stack(means) if means else None

    def describe(self) -> list[str]:
        subjects = [part.subject for part in self.parts]
        names = [each if isinstance(each, str) else f"component {each + 1}" for each in subjects]
        return [f"{name}: {part.fitted.describe()}" for name, part in zip(names, self.parts, strict=True)]

    def noise(self, part: Ints) -> Floats:
        return np.array([each.fitted.noise for each in self.parts])[part]

    def correlation(self, u: Floats, part: Ints) -> Floats:
        """Between the errors at the points `u`. Those of different parts are independent."""
        matrix = np.zeros((len(u), len(u)))
        for index in np.unique(part):
            rows, fitted = np.flatnonzero(part == index), self.parts[index].fitted
            covariance = fitted.kriging.covariance(fitted.coordinates(u[rows]))
            std = np.sqrt(np.diag(covariance))
            matrix[np.ix_(rows, rows)] = covariance / std / std[:, None]
        return matrix.clip(-1.0, 1.0)

    def sample_paths(self, u: Floats, count: int, rng: Generator) -> Floats:
        """Joint draws (count, m) of the posterior process at the points `u` (m, dim)."""
        mean, std, part = self.predict_parts(u)
        values, vectors = np.linalg.eigh(self.correlation(u, part))
        factor = vectors * np.sqrt(np.maximum(values, 0.0))
        return np.asarray(mean + std * (rng.standard_normal((count, len(u))) @ factor.T))


def failure_chance(mean: Floats, std: Floats) -> Floats:
    """π: the chance, in the surrogate's own belief, that a point fails."""
    return np.asarray(ndtr(-mean / std))


def leave_one_out_factor(surrogate: Surrogate) -> float:
    """The mean of 1/π over the design's failures, each left out in turn: near 1 if none came as a surprise."""
    models = [part.fitted.kriging for part in surrogate.parts]
    chances = np.concatenate([failure_chance(*model.leave_one_out())[model.y <= 0] for model in models])
    return float(np.mean(1 / np.maximum(chances, 1e-12))) if len(chances) else 0.0

"""A stationary Gaussian process: X(t) = mean + Σ cos_i cos(ω_i t) + sin_i sin(ω_i t), with now at t = 0."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.marginal import Marginal
from pfail_engine.probability.parameters import build
from pfail_engine.probability.spectra import Bands, bands_of
from pfail_engine.probability.variable import RandomVariable
from pfail_schemas.errors import StudyError
from pfail_schemas.processes import harmonic_names
from pfail_schemas.variables import Variable, VariableSummary

_LEAST_SHARE = 1e-200
"""Keeps the map from a coordinate to its amplitude one-to-one in a band with no variance."""


@dataclass(frozen=True)
class Process(RandomVariable):
    """Its coordinates are n cosines, then n sines. They share one normal marginal, which `weights` scales."""

    bands: Bands

    @classmethod
    def of(cls, name: str, stated: Variable, first_row: int) -> Self:
        bands = bands_of(stated)
        if not bands.share.sum() > 0:
            message = "The spectrum has no variance in this range. Give a range, in Hz, that holds its peak."
            raise StudyError.at(f"variables.{name}.frequencies", message)
        normal = build("normal", {"mean": 0.0, "std": bands.std})
        return cls(name, stated, slice(first_row, first_row + 2 * len(bands.omega)), normal, normal, bands)

    @property
    def labels(self) -> list[str]:
        return [
            f"{part}[{i}]" for part in harmonic_names(self.name)[:2] for i in range(len(self.bands.omega))
        ]

    @property
    def weights(self) -> Floats:
        """(2n, 1)."""
        return np.asarray(np.sqrt(np.tile(np.maximum(self.bands.share, _LEAST_SHARE), 2))[:, None])

    @property
    def variance_left_out(self) -> float:
        return max(0.0, 1 - float(self.bands.share.sum()))

    @property
    def mean_omega(self) -> float:
        """2π times the rate at which it rises through its mean."""
        return float(np.sqrt(np.average(self.bands.omega**2, weights=self.bands.share)))

    def with_moments(self, mean: float, std: float) -> Marginal:
        return build("normal", {"mean": mean, "std": std})

    def columns(self, z: Floats) -> dict[str, Floats]:
        """From its block (2n, points) of normal scores, its value now and its three vectors."""
        cos, sin = np.split(self.bands.std * self.weights * z, 2)
        # One addition after another, so that the last bit does not depend on the batch.
        now = sum(cos, np.full(z.shape[1], self.stated.parameters["mean"]))
        vectors = cos.T, sin.T, np.broadcast_to(self.bands.omega, cos.T.shape)
        return {self.name: now, **dict(zip(harmonic_names(self.name), vectors, strict=True))}

    def later(self, u: Floats, time: Floats) -> Floats:
        """Its coordinates (points, 2n) as seen from `time` (points,): each pair turns by ω times that."""
        cos, sin = np.split(u[:, self.rows], 2, axis=1)
        turned = (cos + 1j * sin) * np.exp(-1j * np.outer(time, self.bands.omega))
        return np.hstack([turned.real, turned.imag])

    def summary(self) -> VariableSummary:
        std = self.bands.std * (1 - self.variance_left_out) ** 0.5
        now = Variable(dist="normal", mean=self.stated.mean, std=std, unit=self.stated.unit)
        parameters = {"harmonics": len(self.bands.omega), "variance_left_out": self.variance_left_out}
        summary = RandomVariable.of(self.name, now, 0).summary()
        return summary.model_copy(update={"dist": self.stated.dist, "parameters": parameters})

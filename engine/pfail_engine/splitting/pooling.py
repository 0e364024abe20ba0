"""Independent sweeps, pooled into one estimate."""

import math
from dataclasses import dataclass, field

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.sample import WeightedPoints
from pfail_engine.splitting.sweep import Sweep


@dataclass
class Sweeps:
    """The sweeps that reached the failure domain, each weighted by its number of particles."""

    arrived: list[Sweep] = field(default_factory=list)

    @property
    def size(self) -> float:
        return sum(sweep.size for sweep in self.arrived)

    @property
    def pf(self) -> float:
        return min(1.0, float(self._contributions().sum()))

    @property
    def cov(self) -> float:
        contributions = self._contributions()
        weights = np.array([sweep.size for sweep in self.arrived]) / self.size
        # A sweep that came out low must not pass for a precise one, nor one that came out high.
        shares = np.maximum(weights, contributions / contributions.sum())
        return math.sqrt(shares**2 @ [sweep.variance for sweep in self.arrived])

    @property
    def acceptance(self) -> float | None:
        proposed = sum(sweep.chains.proposed for sweep in self.arrived)
        return sum(sweep.chains.accepted for sweep in self.arrived) / proposed if proposed else None

    def points(self) -> WeightedPoints:
        counts = [len(sweep.particles) for sweep in self.arrived]
        offsets = np.cumsum([0] + [sweep.families for sweep in self.arrived[:-1]])
        return WeightedPoints(
            np.concatenate([sweep.particles.u for sweep in self.arrived]),
            np.repeat(self._contributions() / counts, counts),
            np.concatenate([sweep.particles.family for sweep in self.arrived]) + np.repeat(offsets, counts),
        )

    def _contributions(self) -> Floats:
        return np.array([sweep.size * sweep.probability / self.size for sweep in self.arrived])

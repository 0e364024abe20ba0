"""The correction factor of Meta-IS: the mean of 1(g ≤ 0)/π over the instrumental density, by the true model."""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.sample import Doubt, FailureSample, WeightedPoints
from pfail_engine.surrogate.augmented import Augmented
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.model import Predict, failure_chance

_RARELY_DRAWN = 0.1  # where π is below this, a small sample says little
_CHAIN_STEPS = 20


class Correction:
    """The sample so far, for one fixed surrogate. `belief` is its own prediction, where `predict` is wider."""

    def __init__(self, predict: Predict, augmented: Augmented, belief: Predict | None = None) -> None:
        self.augmented = augmented
        self.runs: Design | None = None
        self._predict = predict
        self._ratios = np.zeros(0)
        chance = failure_chance(*predict(augmented.points.u))
        share = augmented.points.weight / augmented.points.weight.sum()
        believed = failure_chance(*belief(augmented.points.u)) if belief else chance
        ratio = (believed + 1e-300) / (chance + 1e-300)  # the mean of 1(g ≤ 0)/π at each point
        within = ratio * (1 - believed) / np.maximum(chance, _RARELY_DRAWN)
        self._believed_variance = float(share @ (within + (ratio - share @ ratio) ** 2))
        self._unseen = float(share @ (ratio * (chance < _RARELY_DRAWN)))

    def __len__(self) -> int:
        return len(self._ratios)

    def draw(self, size: int, rng: Generator) -> Floats:
        """Points from π φ, each at the end of a chain of its own, so that they are as good as independent."""
        points = self.augmented.points
        rows = rng.choice(len(points.u), size, p=points.weight / points.weight.sum())
        u, chance = points.u[rows], failure_chance(*self._predict(points.u[rows]))
        for _ in range(_CHAIN_STEPS):
            noise = np.exp(rng.uniform(math.log(0.05), 0.0, (size, 1)))
            proposal = np.sqrt(1 - noise**2) * u + noise * rng.standard_normal(u.shape)
            proposed = failure_chance(*self._predict(proposal))
            accept = rng.random(size) * chance < proposed
            u[accept], chance[accept] = proposal[accept], proposed[accept]
        return u

    def add(self, runs: Design) -> None:
        chance = np.maximum(failure_chance(*self._predict(runs.u)), 1e-12)
        self._ratios = np.append(self._ratios, runs.answer.in_failure_domain / chance)
        self.runs = self.runs + runs if self.runs else runs

    @property
    def factor(self) -> float:
        return float(self._ratios.mean())

    @property
    def pf(self) -> float:
        return min(1.0, self.augmented.probability * self.factor)

    def factor_cov(self, size: int) -> float:
        """The c.o.v. of the factor once the sample has `size` points.

        A small sample that happens to agree proves little. So one more point is taken to disagree, the
        variance is at least what the surrogate itself expects, and the probability that the sample is
        unlikely to have visited counts as unknown.
        """
        observed = float(self._ratios.var(ddof=1)) if len(self) > 1 else 0.0
        variance = max(observed + 1 / size, self._believed_variance)
        factor = max(self.factor, 1 / len(self)) if len(self) else 1.0
        unseen = self._unseen / (1 + size * self._unseen)
        return math.sqrt(variance / size + unseen**2) / factor

    def cov(self, size: int) -> float:
        """Of the product with the augmented probability (Dubourg and Sudret, eq. 17)."""
        return math.sqrt((1 + self.augmented.cov**2) * (1 + self.factor_cov(size) ** 2) - 1)

    def size_for(self, target_cov: float, most: int) -> int:
        size = max(len(self), 1)
        while size < most and self.cov(size) > target_cov:
            size += 1 + size // 32
        return min(size, most)

    def modes(self) -> WeightedPoints:
        assert self.runs is not None
        return WeightedPoints(self.runs.answer.components, self._ratios, np.arange(len(self)))

    def sample(self, doubt: Doubt | None) -> FailureSample:
        """The surrogate's many points carry the estimate, and the true runs only correct it.

        The weights sum to the published product, but gradients are far more precise than from the runs alone.
        """
        assert self.runs is not None
        weight = self.augmented.probability * (self._ratios - 1) / len(self)
        return FailureSample(
            self.augmented.points, WeightedPoints(self.runs.u, weight, np.arange(len(self))), doubt
        )

"""Method A: points drawn from a mixture of normals, one around each design point (eqs. 5 and 6)."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, logsumexp, ndtr

from pfail_engine.arrays import Floats
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.goal import Goal
from pfail_engine.steps import Ask, Steps
from pfail_engine.updating.spread import DEFENSIVE_SHARE, Spread, across, shares
from pfail_engine.updating.tally import Draws
from pfail_schemas.result import Notice

_CLEARLY_NEARER = 0.1


class MixtureSampler:
    """Each batch follows the failures of those before it, and is weighted by its own density."""

    calls_per_draw = 1

    def __init__(self, points: Sequence[DesignPoint]) -> None:
        self.doubts: list[Notice] = []
        self.approximation = min(1.0, sum(float(ndtr(-point.beta)) for point in points))
        self._alphas = np.array([point.alpha for point in points])
        # If the origin fails, the likeliest failure is the origin itself.
        self._betas = np.array([max(point.beta, 0.0) for point in points])
        self._shares = shares(log_ndtr(-self._betas))
        self._spreads = [Spread(alpha) for alpha in self._alphas]

    def draw(self, size: int, goal: Goal, rng: Generator) -> Steps[Draws | None]:
        u, weight = self._propose(size, rng)
        answer = yield Ask(u)
        self._learn(u[answer.in_failure_domain], weight[answer.in_failure_domain])
        return Draws(u, weight, answer)

    def _propose(self, size: int, rng: Generator) -> tuple[Floats, Floats]:
        normals = self._normals()
        chosen = rng.choice(len(normals), size, p=[share for share, *_ in normals])
        u = rng.standard_normal((size, self._alphas.shape[1]))
        for index, (_, alpha, depth, scale) in enumerate(normals):
            rows = chosen == index
            u[rows] += depth * alpha + (scale - 1) * across(u[rows], alpha)
        radius2, ratios = np.sum(u**2, axis=1), []
        for share, alpha, depth, scale in normals:
            along = u @ alpha
            sideways = (radius2 - along**2) * (1 - scale**-2) / 2 - (len(alpha) - 1) * np.log(scale)
            ratios.append(np.log(share) + depth * (along - depth / 2) + sideways)
        return u, np.exp(-logsumexp(ratios, axis=0))

    def _normals(self) -> list[tuple[float, Floats, float, float]]:
        """The share, direction, depth and sideways scale of each normal: the paper's, and the fitted one."""
        normals = []
        for share, alpha, beta, fit in zip(
            self._shares, self._alphas, self._betas, self._spreads, strict=True
        ):
            depth, scale = (fit.depth(beta), fit.scale) if beta else (0.0, 1.0)
            normals.append((share * DEFENSIVE_SHARE, alpha, beta, 1.0))
            normals.append((share * (1 - DEFENSIVE_SHARE), alpha, depth, scale))
        return normals

    def _learn(self, u: Floats, weight: Floats) -> None:
        owner = np.argmax(u @ self._alphas.T - self._betas, axis=1)
        for index, spread in enumerate(self._spreads):
            spread.add(u[owner == index], weight[owner == index])
        nearest = np.linalg.norm(u, axis=1).min(initial=np.inf)
        if nearest < self._betas.min() - _CLEARLY_NEARER:
            message = (
                f"A point fails at a distance of {nearest:.2f} from the origin, nearer than any design point "
                "found, so the sample may be in the wrong place. Use method: auto."
            )
            self.doubts = [Notice(code="nearer_failure", message=message)]

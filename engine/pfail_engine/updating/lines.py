"""Methods B and C: the probability along lines that run parallel to a design point's alpha.

The paper takes everything beyond a line's root to fail. Here one point drawn from that stretch is run, and the
line counts only if it does fail. So a rough root, no root, or a line that comes out again leaves no bias.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr, ndtri_exp

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.steps import Answer, Ask, Steps
from pfail_engine.updating.planes import Plane
from pfail_engine.updating.roots import Line, search_lines
from pfail_engine.updating.spread import shares
from pfail_engine.updating.tally import Draws
from pfail_schemas.result import Notice

_FIRST_PROBES = 12
_LINES_PER_PROBE = 12


class LineSampler:
    calls_per_draw = 5

    def __init__(self, planes: Sequence[Plane]) -> None:
        self.doubts: list[Notice] = []
        self._planes = planes
        self._alphas = np.array([plane.point.alpha for plane in planes])
        self._betas = np.array([plane.point.beta for plane in planes])
        logs = np.array([plane.log_probability for plane in planes])
        self._shares = shares(logs)
        self.approximation = min(1.0, float(np.exp(logs).sum()))
        self._lines = 0
        self._total = 0.0

    def draw(self, size: int, goal: Goal, rng: Generator) -> Steps[Draws | None]:
        """None if the budget was cut while the roots were being sought."""
        owner = np.sort(rng.choice(len(self._planes), size, p=self._shares))
        lines, weight = self._lay(owner, rng)
        yield from search_lines(lines, goal)
        if goal.remaining < size:
            return None
        beyond = log_ndtr([-line.start for line in lines])
        depth = -ndtri_exp(beyond - rng.exponential(size=size))
        u = np.array([line.at(t) for line, t in zip(lines, depth, strict=True)])
        probes = self._probes(lines, rng)[: goal.remaining - size]
        answer = yield Ask(np.vstack([u, *(line.at(t) for line, t in probes)]))
        self._judge(probes, answer.g[size:])
        weight, failed = weight * np.exp(beyond), answer.in_failure_domain[:size]
        for index, plane in enumerate(self._planes):
            plane.learn(u[failed & (owner == index)], weight[failed & (owner == index)])
        self._lines += size
        self._total += float(weight[failed].sum())
        # In random order, so that any part of a batch is a fair sample of it.
        rows = rng.permutation(size)
        return Draws(u[rows], weight[rows], Answer(answer.g[rows], answer.components[rows]))

    def _lay(self, owner: np.ndarray, rng: Generator) -> tuple[list[Line], Floats]:
        pf = self._total / self._lines if self._total else self.approximation
        lines, weights = [], []
        for index, plane in enumerate(self._planes):
            feet, point = plane.draw(int(np.sum(owner == index)), rng), plane.point
            weights.append(np.maximum(feet.weight / self._shares[index], 1e-300))
            slope = float(np.linalg.norm(point.gradient)) or 1.0
            rows = zip(feet.v, self._edges(index, feet.v), feet.guess, weights[-1], strict=True)
            lines += [
                Line(v, point.alpha, edge, point.beta, guess, slope, min(1.0, pf / weight))
                for v, edge, guess, weight in rows
            ]
        return lines, np.concatenate(weights)

    def _edges(self, index: int, v: Floats) -> Floats:
        """Each point of space belongs to the one design point whose tangent plane it is farthest beyond.

        That is the part of a line beyond its edge, so no failure is counted twice.
        """
        others = np.arange(len(self._planes)) != index
        lead = v @ self._alphas[others].T + self._betas[index] - self._betas[others]
        gain = np.maximum(1 - self._alphas[others] @ self._alphas[index], 1e-12)
        return np.asarray(np.minimum(np.max(lead / gain, axis=1, initial=-np.inf), 30.0))

    def _probes(self, lines: list[Line], rng: Generator) -> list[tuple[Line, float]]:
        """Spot checks of the stretch that is taken to be safe: by turns at its far end, and anywhere."""
        count = len(lines) // _LINES_PER_PROBE if self._lines else _FIRST_PROBES
        # The density there is a twentieth of the design point's.
        reach = math.sqrt(self._betas.min() ** 2 + 6)
        probes = []
        for turn, row in enumerate(rng.permutation(len(lines))[:count]):
            line = lines[row]
            low, high = max(line.edge, -reach), min(line.start - 0.1, reach)
            if low < high:
                probes.append((line, rng.uniform(low, high) if turn % 2 else low))
        return probes

    def _judge(self, probes: list[tuple[Line, float]], values: Floats) -> None:
        for (line, t), g in zip(probes, values, strict=True):
            if g <= 0 and ndtr(-abs(t)) > 0.01 * line.typical:
                message = (
                    "A line also fails before the crossing that was found on it, so pf is too low. "
                    "Use method: auto, or importance_sampling."
                )
                self.doubts = [Notice(code="failure_before_root", message=message)]

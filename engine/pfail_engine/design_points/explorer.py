"""A campaign of local searches on one function: from the origin, after restarts, and for further points."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import on_mode, together, trial, within_budget
from pfail_engine.design_points.corners import Planes, joint_design_point
from pfail_engine.design_points.curvature import survey
from pfail_engine.design_points.descent import Iterate, descend
from pfail_engine.design_points.differences import Differences, calibrate
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.design_points.starts import directions, spread_out, twins, unexplained
from pfail_engine.goal import Goal
from pfail_engine.steps import Ask, Steps

MOST_POINTS = 16
_AT_ONCE = 4
_RESTART_RADII = (3.0, 6.0, 12.0)
_ESCAPES = 3
_FURTHER_OUT = 1.5


@dataclass
class Explorer:
    """Gathers design points. `g` is the value at the origin."""

    dim: int
    g: float
    goal: Goal
    rng: Generator
    differences: Differences
    points: list[DesignPoint] = field(default_factory=list)
    first_calls: int | None = None
    """The calls spent when the first design point was reached, before it was checked."""
    cut_short: bool = False
    saddles: int = 0
    failing: list[Floats] = field(default_factory=list)
    """Runs far from a safe origin, for which the design points should account."""

    @property
    def side(self) -> float:
        return -1.0 if self.g < 0 else 1.0

    def from_origin(self) -> Steps[None]:
        yield from self._adopt([self._descend_from_origin(self.g)], [None])

    def by_mode(self, values: Floats) -> Steps[None]:
        """One search from the origin on each component, whose `values` there are given."""
        modes = [int(mode) for mode in np.argsort(values, kind="stable") if np.isfinite(values[mode])]
        yield from self._adopt([self._descend_from_origin(values[mode]) for mode in modes], [*modes])

    def jointly(self, values: Floats) -> Steps[Planes | None]:
        """The joint design point of a parallel system, and the planes of its modes there."""
        outcome = yield from within_budget(self._joint(values), self.goal)
        self.cut_short |= outcome is None
        if not outcome:
            return None
        point, planes = outcome[0]
        yield from self._check([point], _ESCAPES)
        return planes if any(point.is_near(kept.u) for kept in self.points) else None

    def restart(self) -> Steps[None]:
        """Until there is a point, start again from the lowest runs on ever wider spheres."""
        for radius in _RESTART_RADII:
            if self.points or self.cut_short:
                return
            probes, g = yield from self._probe(radius * directions(self.dim, self.rng))
            lower = self.side * g < abs(self.g)
            ranked = probes[lower][np.argsort(self.side * g[lower], kind="stable")]
            yield from self._start_from(spread_out(ranked, [], _AT_ONCE))

    def look_further(self, most: int) -> Steps[None]:
        """Start from runs, a little beyond the nearest point, that the known points do not explain."""
        if not self.points or len(self.points) >= most or self.g == 0:
            return
        nearest = min(self.points, key=lambda point: abs(point.beta))
        around = (abs(nearest.beta) + _FURTHER_OUT) * directions(self.dim, self.rng, nearest)
        probes, g = np.empty((0, self.dim)), np.empty(0)
        tried: list[Floats] = []
        count = 0
        while count < len(self.points) < most:
            new, values = yield from self._probe(
                np.vstack([around, *twins(self.points[count:], self.points)])
            )
            probes, g = np.vstack([probes, new]), np.append(g, values)
            around, count = around[:0], len(self.points)
            starts = spread_out(unexplained(probes, g / self.g, self.points), tried, _AT_ONCE)
            tried += starts
            yield from self._start_from(starts)
        if len(self.points) < most and self.g > 0:
            self.failing = list(probes[g <= 0])

    def _descend_from_origin(self, g: float) -> Steps[list[DesignPoint]]:
        origin = np.zeros(self.dim)
        differences, gradient = yield from calibrate(origin, g, self.differences)
        if g == self.g:
            self.differences = differences
        return (
            yield from descend(origin, differences, math.copysign(1, g), first=Iterate(origin, g, gradient))
        )

    def _joint(self, values: Floats) -> Steps[list[tuple[DesignPoint, Planes]]]:
        start = np.zeros(self.dim)
        self.differences, _ = yield from calibrate(start, self.g, self.differences)
        found = yield from joint_design_point(start, values, self.differences)
        for _ in range(_AT_ONCE):
            if not found:
                start = self.rng.standard_normal(self.dim)
                values = (yield Ask(start[None], trial=True)).components[0]
                found = yield from joint_design_point(start, values, self.differences)
        return found

    def _probe(self, probes: Floats) -> Steps[tuple[Floats, Floats]]:
        self.cut_short |= len(probes) > self.goal.remaining
        probes = probes[: self.goal.remaining]
        return probes, (yield from trial(probes)) if len(probes) else np.empty(0)

    def _start_from(self, starts: list[Floats]) -> Steps[None]:
        searches = [descend(start, self.differences, self.side, self.points) for start in starts]
        yield from self._adopt(searches, [None] * len(starts))

    def _adopt(
        self, searches: list[Steps[list[DesignPoint]]], modes: list[int | None], escapes: int = _ESCAPES
    ) -> Steps[None]:
        outcomes = yield from together(list(map(on_mode, modes, searches)), self.goal)
        self.cut_short |= any(outcome is None for outcome in outcomes)
        new: list[DesignPoint] = []
        for mode, outcome in zip(modes, outcomes, strict=True):
            for point in outcome or []:
                # Two modes of a system may lie side by side, and each counts.
                rivals = [other for other in (*self.points, *new) if mode is None or other.mode == mode]
                if not any(other.is_near(point.u) for other in rivals):
                    new.append(replace(point, mode=mode))
        if new:
            yield from self._check(new, escapes)

    def _check(self, candidates: list[DesignPoint], escapes: int) -> Steps[None]:
        """Keep the true minima of the distance, and leave each saddle on both sides."""
        calls = self.goal.calls
        self.points += [point for point in candidates if point.kinked]
        smooth = [point for point in candidates if not point.kinked]
        surveys = yield from together([on_mode(p.mode, survey(p, self.rng)) for p in smooth], self.goal)
        searches, modes = [], []
        for point, found in zip(smooth, surveys, strict=True):
            if found is None or np.all(1 + point.beta * found.values > -0.02):
                self.points.append(replace(point, checked=found, kinked=bool(found and found.kinked)))
                continue
            self.saddles += 1
            away = 0.4 * abs(point.beta) * found.axes[:, np.argmin(point.beta * found.values)]
            for start in (point.u + away, point.u - away):
                searches.append(descend(start, point.differences, math.copysign(1, point.beta)))
                modes.append(point.mode)
        if self.points:
            self.first_calls = self.first_calls or calls
        if searches and escapes and len(self.points) < MOST_POINTS:
            yield from self._adopt(searches, modes, escapes - 1)

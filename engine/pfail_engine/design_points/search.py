"""The design points of a limit state or of a system, or the reason that there are none."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from pfail_engine.arrays import Floats
from pfail_engine.design_points.batching import translated
from pfail_engine.design_points.corners import Planes
from pfail_engine.design_points.crashes import crash_doubts
from pfail_engine.design_points.differences import Differences
from pfail_engine.design_points.doubts import Sightings, doubts, left_out, no_point, template_rounding
from pfail_engine.design_points.explorer import MOST_POINTS, Explorer
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.goal import Goal
from pfail_engine.limit_state import System
from pfail_engine.problem import Problem
from pfail_engine.steps import Ask, Steps
from pfail_schemas.models import COUNTED_AS_FAILURES
from pfail_schemas.result import Notice

__all__ = ["DesignPoint", "Search", "find_design_points"]

_NEGLIGIBLE = np.log(1e-5)


@dataclass(frozen=True)
class Search:
    """`points` come most probable first. If there is none, `reason` says why."""

    points: list[DesignPoint] = field(default_factory=list)
    warnings: tuple[Notice, ...] = ()
    reason: str | None = None
    complete: bool = False
    """Every check was made and passed."""
    first_calls: int | None = None
    combination: Literal["series", "parallel"] = "series"
    """Whether the failure domain is the union of the `planes` or their intersection."""
    joint_planes: Planes | None = None

    @property
    def planes(self) -> Planes:
        return self.joint_planes or Planes.through(self.points)


def find_design_points(
    problem: Problem, goal: Goal, rng: Generator, most: int | None = None
) -> Steps[Search]:
    """At most `most` of them. It never asks for more calls than the goal has left."""
    noise, notices = template_rounding(problem)
    search = yield from _search(problem, goal, rng, most, noise)
    return replace(search, warnings=(*notices, *search.warnings))


def _search(problem: Problem, goal: Goal, rng: Generator, most: int | None, noise: float) -> Steps[Search]:
    dim = problem.dim
    goal.report("searching for design points")
    if not goal.remaining:
        return Search(reason="No calls are left to search with. Raise max_calls.")
    origin = yield Ask(np.zeros((1, dim)))
    if not origin.has_value[0]:
        return Search(
            reason="The limit state has no finite value at the median point, where the search starts."
        )
    explorer = Explorer(dim, float(origin.g[0]), goal, rng, Differences(noise))
    values = origin.components[0]
    seen = Sightings(explorer.side, abs(explorer.g))
    system = problem.system if len(values) > 1 else None
    planes = yield from translated(_explore(explorer, system, values, most or MOST_POINTS), seen.note)
    # A mode that fails at the origin holds most of pf, so the others cannot stand in for it.
    if system == "series" and set(np.flatnonzero(values < 0)) - {point.mode for point in explorer.points}:
        explorer.points.clear()
    if not explorer.points:
        return Search(reason=no_point(explorer, seen))
    is_union = explorer.g >= 0 or system == "series"
    # A mode that is negligible at one moment may be a fast one, and govern over time.
    negligible = -np.inf if problem.space.processes else _NEGLIGIBLE
    points = _ranked(explorer.points, 1.0 if is_union else -1.0, negligible)
    notices = doubts(explorer, points, seen, joint=planes is not None)
    if seen.crashes and problem.error_policy in COUNTED_AS_FAILURES:
        notices += yield from crash_doubts(seen.crashes, points, goal)
    return Search(
        points[:most],
        (*notices, *left_out(len(points), most)),
        complete=not notices,
        first_calls=explorer.first_calls,
        combination="series" if is_union and not planes else "parallel",
        joint_planes=planes,
    )


def _explore(explorer: Explorer, system: System | None, values: Floats, most: int) -> Steps[Planes | None]:
    if system == "parallel" and explorer.g > 0:
        if planes := (yield from explorer.jointly(values)):
            yield from explorer.look_further(most)
            return planes
    else:
        yield from explorer.by_mode(values) if system else explorer.from_origin()
    if not (system == "series" and explorer.g < 0):
        yield from explorer.restart()
        yield from explorer.look_further(most)
    return None


def _ranked(points: list[DesignPoint], sign: float, negligible: float) -> list[DesignPoint]:
    """Those that matter, by the probability beyond each: on the failing side, or the safe if `sign` is -1."""
    ranked = sorted(points, key=lambda point: sign * point.beta)
    least = log_ndtr(-sign * ranked[0].beta) + negligible
    return [point for point in ranked if log_ndtr(-sign * point.beta) >= least]

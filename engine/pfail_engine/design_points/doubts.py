"""What a search saw that speaks against its design points, or that explains their absence."""

import math
from dataclasses import dataclass, field

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.design_points.differences import SMOOTH_STEP
from pfail_engine.design_points.explorer import MOST_POINTS, Explorer
from pfail_engine.design_points.point import DesignPoint
from pfail_engine.problem import Problem
from pfail_engine.steps import Answer, Ask
from pfail_schemas.result import Notice
from pfail_schemas.wording import listed

USE_SAMPLING = "Use a method that needs no design point, such as auto."


@dataclass
class Sightings:
    """Over all runs: the least g, with the origin's sign `side` taken out, and the nearest run beyond zero."""

    side: float
    least: float
    nearest_beyond: float = math.inf
    crashes: list[Floats] = field(default_factory=list)

    def note(self, ask: Ask, answer: Answer) -> Answer:
        g = self.side * answer.g
        self.least = float(np.min(g, initial=self.least, where=answer.has_value))
        distances = np.linalg.norm(ask.u, axis=1)
        self.nearest_beyond = float(np.min(distances, initial=self.nearest_beyond, where=g < 0))
        self.crashes += list(ask.u[np.isnan(answer.g)])
        return answer


def no_point(explorer: Explorer, seen: Sightings) -> str:
    calls = f"{explorer.goal.calls:,}"
    if explorer.cut_short:
        return f"The budget ran out after {calls} calls, before a design point was found. Raise max_calls."
    if seen.least > 0:
        return (
            f"The limit state was {'positive' if seen.side > 0 else 'negative'} in every run that gave a value, "
            f"and came no nearer to zero than {seen.side * seen.least:.4g} in {calls} calls. It may never change "
            f"sign, so check it. {USE_SAMPLING}"
        )
    if explorer.saddles:
        return f"The searches stopped only at points that are not the nearest of their surroundings. {USE_SAMPLING}"
    return (
        f"The limit state reaches zero, but no search settled on that surface in {calls} calls. It may be flat, "
        f"stepped or noisy, or its runs may fail there. {USE_SAMPLING}"
    )


def doubts(explorer: Explorer, points: list[DesignPoint], seen: Sightings, *, joint: bool) -> list[Notice]:
    """`joint` says that the first point is where the modes of a parallel system meet."""
    messages = {}
    if explorer.cut_short:
        messages["search_cut_short"] = (
            "The budget ran out during the search for design points, so some may be missing. Raise max_calls."
        )
    if any(point.checked is None and not point.kinked for point in points):
        messages["minimum_unchecked"] = (
            "A design point could not be checked for nearer ones beside it, because the budget ran out or runs "
            "failed there. Raise max_calls, or look at the failed runs."
        )
    if not joint and any(point.kinked for point in points):
        messages["kink"] = (
            "The limit state has a kink at a design point, where no plane fits it, so FORM may be far off. "
            "Write its modes under a max in limit_state, or use a sampling method."
        )
    if joint and len(points) > 1:
        messages["several_joint_points"] = (
            f"The parallel system fails in several regions, and FORM's pf counts only one. {USE_SAMPLING}"
        )
    nearest = min(points, key=lambda point: abs(point.beta))
    if seen.nearest_beyond < 0.98 * abs(nearest.beta) - 0.02 - nearest.step:
        messages["nearer_point_missed"] = (
            f"The limit state changed sign within {seen.nearest_beyond:.3g} of the origin, but the nearest design "
            f"point found is at {abs(nearest.beta):.3g}. {USE_SAMPLING}"
        )
    if not all(any(point.accounts_for(u) for point in points) for u in explorer.failing):
        messages["unexplained_region"] = (
            "The limit state fails in a direction that no design point covers, so a mode is "
            f"probably missing. {USE_SAMPLING}"
        )
    if len(explorer.points) >= MOST_POINTS and any(point.mode is None for point in points):
        messages["many_design_points"] = (
            f"The search stopped at {len(explorer.points)} design points, and there may be more. {USE_SAMPLING}"
        )
    if (noise := max(point.differences.noise for point in points)) > 0.01:
        messages["coarse_limit_state"] = (
            f"Rounding or noise blurs the limit state by about {noise:.2g} standard deviations, so the design "
            "point is rough. Pass more digits to and from the solver, or tighten its tolerances."
        )
    return [Notice(code=code, message=message) for code, message in messages.items()]


def left_out(found: int, most: int | None) -> list[Notice]:
    if most is None or found <= most:
        return []
    message = f"The search came upon {found} design points, and uses only {most}. Raise max_design_points."
    return [Notice(code="design_points_left_out", message=message)]


def template_rounding(problem: Problem) -> tuple[float, list[Notice]]:
    """The noise in standard space from the formats of the model's templates."""
    steps, notices = problem.rounding, []
    if swallowed := [name for name, step in steps.items() if step > SMOOTH_STEP / 2]:
        message = (
            f"The template's format for {listed(swallowed)} would swallow a finite-difference step, so longer "
            "and less accurate steps were taken. Write more digits."
        )
        notices.append(Notice(code="rounded_input", message=message))
    return max(steps.values(), default=0.0) / math.sqrt(12), notices

"""Starting a surrogate's design from the earlier runs of its model."""

import numpy as np
from numpy.random import Generator

from pfail_engine.problem import Problem
from pfail_engine.steps import Steps
from pfail_engine.surrogate.design import Design, initial_points, initial_size, run

_FAR_ENOUGH = 4.0


def first_design(problem: Problem, size: int, rng: Generator) -> Steps[tuple[Design, int]]:
    """The initial design of up to `size` new runs, and how many earlier ones it holds.

    Earlier runs stand in for new ones only where they went: those of a narrower distribution, or of a variable
    that was constant, say nothing of its tails. Nor do they show where the model gives no value, if that counts.
    """
    points = initial_points(size, problem.dim, rng)
    if not problem.earlier:
        return (yield from run(points)), 0
    design = most_useful(problem.earlier, max(200, 2 * initial_size(problem.dim)))
    reached = np.where(points > 0, design.u.max(axis=0), -design.u.min(axis=0)) >= _FAR_ENOUGH
    reached &= problem.error_policy == "stop"
    wanted = ((np.abs(points) >= _FAR_ENOUGH) & ~reached).any(axis=1)
    missing = max(0, size - len(design) - int(wanted.sum()))
    wanted[np.flatnonzero(~wanted)[::-1][:missing]] = True
    earlier = len(design)
    if wanted.any():
        design += yield from run(points[wanted])
    return design, earlier


def most_useful(earlier: Design, most: int) -> Design:
    """A subset that is spread out, and denser where g is near zero."""
    if len(earlier) <= most:
        return earlier
    nearness = 1 - np.argsort(np.argsort(np.abs(earlier.answer.g))) / len(earlier)
    emphasis = 0.1 + nearness**8
    gaps = np.full(len(earlier), np.inf)
    rows = [int(np.argmax(nearness))]
    while len(rows) < most:
        gaps = np.minimum(gaps, np.linalg.norm(earlier.u - earlier.u[rows[-1]], axis=1))
        rows.append(int(np.argmax(gaps * emphasis)))
    return earlier[np.unique(rows)]

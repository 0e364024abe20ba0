"""Searches that advance together, in shared batches and within the budget."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.goal import Goal
from pfail_engine.steps import Answer, Ask, Steps

T = TypeVar("T")
_BISECTIONS = 6


def trial(u: Floats) -> Steps[Floats]:
    """g at the points, and NaN where it has no finite value."""
    answer = yield Ask(u, trial=True)
    return np.where(answer.has_value, answer.g, np.nan)


def bisected(far: Floats, is_beyond: Callable[[float], bool]) -> Steps[Floats]:
    """On the way from the origin to `far`, a point just past an edge of the region where g `is_beyond`."""
    inside, beyond = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (inside + beyond) / 2
        g = float((yield from trial(middle * far[None]))[0])
        inside, beyond = (inside, middle) if is_beyond(g) else (middle, beyond)
    return beyond * far


def translated(steps: Steps[T], translate: Callable[[Ask, Answer], Answer]) -> Steps[T]:
    """The same steps, told a translation of each answer."""
    try:
        ask = next(steps)
        while True:
            ask = steps.send(translate(ask, (yield ask)))
    except StopIteration as finished:
        outcome: T = finished.value
        return outcome


def on_mode(mode: int | None, steps: Steps[T]) -> Steps[T]:
    """The same steps on one component of a system, or on the whole if `mode` is None."""
    if mode is None:
        return steps
    return translated(steps, lambda _, answer: Answer.of(answer.components[:, mode]))


def together(searches: Sequence[Steps[T]], goal: Goal) -> Steps[list[T | None]]:
    """The outcome of each search, or None if the budget cut it short. Earlier ones are served first.

    Every ask is a trial, and a point that several searches want is asked for once.
    """
    outcomes: list[T | None] = [None] * len(searches)
    waiting: dict[int, Ask] = {}

    def advance(index: int, answer: Answer | None) -> None:
        try:
            waiting[index] = next(searches[index]) if answer is None else searches[index].send(answer)
        except StopIteration as finished:
            outcomes[index] = finished.value
            waiting.pop(index, None)

    for index in range(len(searches)):
        advance(index, None)
    while True:
        points, rows = _batch(waiting, goal.remaining)
        if not rows:
            return outcomes
        answer = yield Ask(points, trial=True)
        for index, own in rows.items():
            advance(index, Answer(answer.g[own], answer.components[own]))


def within_budget(steps: Steps[T], goal: Goal) -> Steps[T | None]:
    return (yield from together([steps], goal))[0]


def _batch(asks: dict[int, Ask], room: int) -> tuple[Floats, dict[int, list[int]]]:
    """The distinct points of the asks that fit, and where each ask's points stand among them."""
    places: dict[bytes, int] = {}
    rows = {}
    for index, ask in asks.items():
        keys = [point.tobytes() for point in ask.u]
        if len(places) + len(set(keys) - places.keys()) <= room:
            rows[index] = [places.setdefault(key, len(places)) for key in keys]
    return np.array([np.frombuffer(key) for key in places]), rows

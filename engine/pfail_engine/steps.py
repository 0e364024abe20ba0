"""The shape of a method: a generator over standard normal space that asks for points and is told their values."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pfail_engine.arrays import Flags, Floats

T = TypeVar("T")


@dataclass(frozen=True)
class Ask:
    """Points `u` (n, dim) that can all run at once. The method itself handles a failed run of a `trial`."""

    u: Floats
    trial: bool = False


@dataclass(frozen=True)
class Answer:
    """The limit state `g` (n,), and the `components` (n, k) of its top-level min or max.

    A failed run has a class but no value: +inf if it counts as safe, -inf as a failure, NaN in a trial.
    """

    g: Floats
    components: Floats

    @classmethod
    def of(cls, g: Floats) -> "Answer":
        return cls(g, g[:, None])

    @property
    def in_failure_domain(self) -> Flags:
        return self.g <= 0

    @property
    def has_value(self) -> Flags:
        return np.isfinite(self.g)


Steps = Generator[Ask, Answer, T]


def drive(steps: Steps[T], answer: Callable[[Ask], Answer]) -> T:
    """Run a method to its end."""
    reply = None
    while True:
        try:
            ask = next(steps) if reply is None else steps.send(reply)
        except StopIteration as finished:
            outcome: T = finished.value
            return outcome
        reply = answer(ask)


def drive_on(function: Callable[[Floats], Floats], steps: Steps[T]) -> T:
    """Run a method on a cheap function, such as a surrogate."""
    return drive(steps, lambda ask: Answer.of(function(ask.u)))

"""What a rival is given, and what it gives back."""

import time
from dataclasses import dataclass

import numpy as np

from benchmarks.catalogue import Problem
from pfail_engine.probability.space import InputSpace


class NoAnswer(Exception):
    """The method ended without an estimate."""


@dataclass(frozen=True)
class Answer:
    pf: float
    converged: bool
    """By the method's own account."""
    cov: float | None = None
    ci95: tuple[float, float] | None = None


class BlackBox:
    """g of independent standard normals, so that no rival suffers from the scales of the variables.

    It counts the calls and the batches they come in, and refuses any after `seconds` of CPU time.
    """

    def __init__(self, problem: Problem, seconds: float) -> None:
        self._space = InputSpace(problem.study())
        self._g = problem.limit_state()
        self._deadline = time.process_time() + seconds
        self.dim = self._space.dim
        self.calls = self.rounds = 0

    @property
    def out_of_time(self) -> bool:
        return time.process_time() > self._deadline

    def __call__(self, u: np.ndarray) -> np.ndarray:
        if self.out_of_time:
            raise NoAnswer("out of time")
        self.calls += len(u)
        self.rounds += 1
        return self._g(self._space.columns(u))

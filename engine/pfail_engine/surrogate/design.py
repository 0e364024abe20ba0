"""The runs that a surrogate learns from."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.steps import Answer, Ask, Steps


@dataclass(frozen=True)
class Design:
    """Points `u` (n, dim) and their `answer`, failed runs included."""

    u: Floats
    answer: Answer

    def __len__(self) -> int:
        return len(self.u)

    def __add__(self, other: "Design") -> "Design":
        g = np.concatenate([self.answer.g, other.answer.g])
        components = np.concatenate([self.answer.components, other.answer.components])
        return Design(np.concatenate([self.u, other.u]), Answer(g, components))


def run(u: Floats) -> Steps[Design]:
    return Design(u, (yield Ask(u)))


def spread_points(size: int, dim: int, rng: Generator) -> Floats:
    """The origin, then directions as far apart as can be, at the radii where small probabilities are decided."""
    candidates = rng.standard_normal((20 * size, dim))
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
    crowding = np.zeros(len(candidates))
    directions = np.empty((size - 1, dim))
    for row in range(size - 1):
        directions[row] = candidates[np.argmin(crowding)]
        crowding += 1 / (1.001 - candidates @ directions[row])
    # In many dimensions nearly all the probability lies in a shell of radius √dim.
    shell = math.sqrt(dim)
    radii = rng.permutation(np.linspace(max(2.5, 0.8 * shell), max(6.0, 1.4 * shell), size - 1))
    return np.vstack([np.zeros(dim), directions * radii[:, None]])

"""The runs that a surrogate learns from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats, Ints
from pfail_engine.steps import Answer, Ask, Steps

AXIAL_RADIUS = 5.5
_WIDE = 2.2


@dataclass(frozen=True)
class Design:
    """Points `u` (n, dim) and what was `told` of them, failed runs included."""

    u: Floats
    told: Answer

    @cached_property
    def answer(self) -> Answer:
        """Zeros with nothing below them are most likely a clipped margin: they tell the class, and no value."""
        g = self.told.g
        if (g[self.told.has_value] < 0).any():
            return self.told
        return Answer(np.where(g == 0, -np.inf, g), self.told.components)

    def __len__(self) -> int:
        return len(self.u)

    @classmethod
    def empty(cls, dim: int) -> "Design":
        return cls(np.zeros((0, dim)), Answer.of(np.zeros(0)))

    def __getitem__(self, rows: Ints) -> "Design":
        return Design(self.u[rows], Answer(self.told.g[rows], self.told.components[rows]))

    def __add__(self, other: "Design") -> "Design":
        if not self:
            return other
        g = np.concatenate([self.told.g, other.told.g])
        components = np.concatenate([self.told.components, other.told.components])
        return Design(np.concatenate([self.u, other.u]), Answer(g, components))


def run(u: Floats) -> Steps[Design]:
    return Design(u, (yield Ask(u)))


def initial_size(dim: int) -> int:
    return max(12, 2 * dim + 4)


def initial_points(size: int, dim: int, rng: Generator) -> Floats:
    """The origin, each variable in turn far out on either side, and the rest in the gaps between those.

    A mode that one variable triggers late cannot hide from such a design.
    """
    axial = np.zeros((0, dim))
    if size > 2 * dim:
        # The others take ordinary values, so that interactions show.
        axial = min(1.0, 0.3 * np.sqrt(dim)) * rng.standard_normal((2 * dim, dim))
        axial[np.arange(2 * dim), np.arange(2 * dim) // 2] = np.tile([AXIAL_RADIUS, -AXIAL_RADIUS], dim)
    # Any further runs go far out in opposite pairs, where a mode that lies obliquely to the axes may show.
    wide = (_WIDE * rng.standard_normal((max(0, size - initial_size(dim)) // 2, dim))).clip(
        -AXIAL_RADIUS, AXIAL_RADIUS
    )
    axial = np.vstack([axial, wide, -wide])
    count = size - 1 - len(axial)
    # In many dimensions nearly all the probability lies in a shell of radius √dim.
    radii = np.linspace(max(2.0, 0.8 * np.sqrt(dim)), max(5.0, 1.2 * np.sqrt(dim)), count)
    return np.vstack(
        [np.zeros(dim), axial, _directions_between(axial, count, rng) * rng.permutation(radii)[:, None]]
    )


def _directions_between(taken: Floats, count: int, rng: Generator) -> Floats:
    candidates = _unit(rng.standard_normal((20 * count, taken.shape[1])))
    crowding = (1 / (1.001 - candidates @ _unit(taken).T)).sum(axis=1)
    directions = np.empty((count, taken.shape[1]))
    for row in range(count):
        directions[row] = candidates[np.argmin(crowding)]
        crowding += 1 / (1.001 - candidates @ directions[row])
    return directions


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))

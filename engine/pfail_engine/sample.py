"""The weighted sample of the failure domain: what every sampling method hands to post-processing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from pfail_engine.arrays import Floats, Ints


@dataclass(frozen=True)
class WeightedPoints:
    """Points `u` (n, dim) in standard normal space. Different `group`s are independent of one another."""

    u: Floats
    weight: Floats
    group: Ints


@dataclass(frozen=True)
class Doubt:
    """How wrong a surrogate may be: on its k-th sample path, `u[i]` gains the weight `shift[k, i]`."""

    u: Floats
    shift: Floats


@dataclass(frozen=True)
class FailureSample:
    """The weights of `points` are never negative. With the signed ones of `correction` they sum to pf."""

    points: WeightedPoints
    correction: WeightedPoints | None = None
    doubt: Doubt | None = None

    @property
    def parts(self) -> list[WeightedPoints]:
        return [self.points] if self.correction is None else [self.points, self.correction]

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self | None:
        def part(name: str) -> dict[str, np.ndarray]:
            return {key.removeprefix(name): arrays[key] for key in arrays if key.startswith(name)}

        points, correction, doubt = part("points."), part("correction."), part("doubt.")
        if not points:
            return None
        return cls(
            WeightedPoints(**points),
            WeightedPoints(**correction) if correction else None,
            Doubt(**doubt) if doubt else None,
        )

    def as_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays for the store, keyed `points.u`, `correction.weight` and so on."""
        present = {name: part for name, part in vars(self).items() if part is not None}
        return {f"{name}.{key}": array for name, part in present.items() for key, array in vars(part).items()}


def effective_size(weight: np.ndarray) -> float:
    """Kish's number: many points count for few if a few hold the weight."""
    if not weight.any():
        return 0.0
    share = weight / weight.sum()  # squares of tiny weights would underflow
    return 1 / float(share @ share)

"""A bounded, even sample of the points at which a study evaluated its limit state."""

from collections import Counter

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.determinism import random_stream
from pfail_schemas.plots import PointKind

_MOST_POINTS = 400
_MOST_NUMBERS = 1_000_000


class Seen:
    """Each kind is sampled apart, so that rare failures show. The draws leave the study's own stream alone."""

    def __init__(self) -> None:
        self.counts: Counter[PointKind] = Counter()
        self.points: dict[PointKind, Floats] = {}
        self._tickets: dict[PointKind, Floats] = {}
        self._rng = random_stream(0)

    def add(self, u: Floats, g: Floats) -> None:
        has_value = np.isfinite(g)
        self._keep("safe", u, has_value & (g > 0))
        self._keep("failure", u, has_value & (g <= 0))
        self._keep("no value", u, ~has_value)

    def _keep(self, kind: PointKind, u: Floats, chosen: np.ndarray) -> None:
        """Every point draws a ticket, and the lowest tickets stay."""
        rows = np.flatnonzero(chosen)
        if not len(rows):
            return
        self.counts[kind] += len(rows)
        room = min(_MOST_POINTS, max(_MOST_NUMBERS // u.shape[1], 1))
        held, tickets = self._tickets.get(kind, np.empty(0)), self._rng.random(len(rows))
        entering = np.flatnonzero(tickets < (held[-1] if len(held) == room else 1.0))
        if not len(entering):
            return
        entering = entering[np.argsort(tickets[entering])[:room]]
        tickets = np.concatenate([held, tickets[entering]])
        points = np.vstack([self.points.get(kind, u[:0]), u[rows[entering]]])
        staying = np.argsort(tickets)[:room]
        self._tickets[kind], self.points[kind] = tickets[staying], points[staying]

"""The figure behind every Sobol index."""

from typing import NamedTuple


class Persistence(NamedTuple):
    """The chance that a failure point still fails with some coordinates redrawn, and its standard error."""

    chance: float
    error: float

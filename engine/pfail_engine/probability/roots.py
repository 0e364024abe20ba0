"""Bisection, which spares every study the import of scipy.optimize."""

from collections.abc import Callable


def solve_increasing(function: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Where `function` reaches `target`, which must lie between its values at `low` and `high`."""
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < target else (low, middle)
    return (low + high) / 2

"""Choosing which of a model's earlier runs a surrogate starts from."""

import numpy as np

from pfail_engine.surrogate.design import Design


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

"""From a model's stored runs to a design in this study's standard space."""

import math

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import Columns
from pfail_engine.steps import Answer
from pfail_engine.surrogate.design import Design

_FARTHEST = 13.0


def earlier_design(runs: Columns, space: InputSpace, limit_state: LimitState) -> Design | None:
    """`runs` holds the inputs and outputs of runs with the study's variables. None if none is of use."""
    if not runs:
        return None
    x = np.column_stack([runs[name] for name in space.variables])
    u = space.to_standard(x)
    design = Design(u, Answer(*limit_state.evaluate(runs)))
    usable = _is_near(u, space) & np.isfinite(design.answer.components).all(axis=1)
    first_of_each = np.unique(x, axis=0, return_index=True)[1]
    design = design[np.intersect1d(first_of_each, np.flatnonzero(usable))]
    return design or None


def _is_near(u: Floats, space: InputSpace) -> np.ndarray:
    """A value outside its variable's support has a huge normal score, so this excludes it too."""
    in_range = (np.abs(space.normal_scores(u)) <= _FARTHEST).all(axis=0)
    return np.asarray(in_range & (np.linalg.norm(u, axis=1) <= math.hypot(_FARTHEST, math.sqrt(space.dim))))

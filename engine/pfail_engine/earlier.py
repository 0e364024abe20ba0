"""From a model's stored runs to a design in this study's standard space."""

import math

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import Columns
from pfail_engine.steps import Answer
from pfail_engine.surrogate.design import Design
from pfail_schemas.processes import harmonic_names

_FARTHEST = 13.0


def earlier_design(runs: Columns, space: InputSpace, limit_state: LimitState) -> Design | None:
    """`runs` holds the inputs and outputs of runs with the study's variables. None if none is of use."""
    if not runs:
        return None
    processes = {process.name: harmonic_names(process.name)[:2] for process in space.processes}
    x = np.column_stack([runs[part] for name in space.variables for part in processes.get(name, [name])])
    u = space.to_standard(x)
    design = Design(u, Answer(*limit_state.evaluate(runs)))
    usable = _is_near(u, space) & np.isfinite(design.answer.components).all(axis=1)
    usable &= _has_same_processes(runs, u, space)
    first_of_each = np.unique(x, axis=0, return_index=True)[1]
    design = design[np.intersect1d(first_of_each, np.flatnonzero(usable))]
    return design or None


def _has_same_processes(runs: Columns, u: Floats, space: InputSpace) -> np.ndarray:
    """A run with another mean or other frequencies is no point of this study, whatever its amplitudes."""
    same = np.ones(len(u), dtype=bool)
    for process in space.processes:
        for name, column in process.columns(u.T[process.rows]).items():
            close = np.isclose(runs[name], column, rtol=1e-9, atol=1e-12 * process.bands.std)
            same &= close.reshape(len(u), -1).all(axis=1)
    return same


def _is_near(u: Floats, space: InputSpace) -> np.ndarray:
    """A value outside its variable's support has a huge normal score, so this excludes it too."""
    in_range = (np.abs(space.normal_scores(u)) <= _FARTHEST).all(axis=0)
    return np.asarray(in_range & (np.linalg.norm(u, axis=1) <= math.hypot(_FARTHEST, math.sqrt(space.dim))))

"""The steps to which a model's templates round the variables, in standard space."""

import numpy as np

from pfail_engine.probability.space import InputSpace
from pfail_schemas.models import Model
from pfail_schemas.rounding import resolution


def rounding_steps(model: Model | None, space: InputSpace) -> dict[str, float]:
    """Of each variable at the median point, in its standard deviations there."""
    if model is None:
        return {}
    median = {name: column[0] for name, column in space.columns(np.zeros((1, space.dim))).items()}
    spreads = {
        name: float(np.ptp(variable.marginal.from_normal(np.array([-0.5, 0.5]))))
        for name, variable in space.variables.items()
    }
    steps = resolution(model, median, spreads)
    return {name: float(np.max(step)) / spreads[name] for name, step in steps.items()}

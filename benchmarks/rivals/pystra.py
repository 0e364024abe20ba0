"""Pystra's active learning as it comes: kriging, the U function, and a fixed pool of 10,000 candidates."""

import warnings

import numpy as np
import pystra
from pystra.active_learning import ActiveLearning

from benchmarks.rivals.black_box import Answer, BlackBox, NoAnswer

# Sampling the surrogate costs no calls, and the default of 100,000 cannot reach 5% below a pf of 4e-3.
FINAL_POINTS = 1_000_000


def active_learning(g: BlackBox, seed: int, target_cov: float) -> Answer:
    names = [f"u{index}" for index in range(g.dim)]
    model = pystra.StochasticModel()
    for name in names:
        model.add_variable(pystra.Normal(name, 0.0, 1.0))
    limit_state = pystra.LimitState(lambda **u: g(np.column_stack([u[name] for name in names])))
    with warnings.catch_warnings(action="ignore"):
        result = ActiveLearning(
            model, limit_state, rng=seed, target_cov=target_cov, n_estimation=FINAL_POINTS
        ).run()
    if not result.failure_probability > 0:
        raise NoAnswer("found no failure")
    return Answer(result.failure_probability, result.converged, result.sampling_cov, result.sampling_interval)

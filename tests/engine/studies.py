"""Small studies with known answers, and judging results against them in standard errors."""

import numpy as np

from pfail_engine.analysis import analyse
from pfail_engine.callables import run_callable
from pfail_schemas.reading import StudySource

U = {"dist": "normal", "mean": 0, "std": 1}


def parse(limit_state, variables=None, *, callable_model=False, **settings):
    data = {"variables": variables or {"U1": U, "U2": U}, "limit_state": limit_state, **settings}
    return StudySource.from_data(data).parse(callable_model=callable_model)


def analysis(limit_state, variables=None, *, model=None, goal_changes=(), **settings):
    study = parse(limit_state, variables, callable_model=model is not None, **settings)
    run_model = run_callable(model, study.output_names) if model else None
    return analyse(study, run_model, goal_changes=goal_changes)


def solve(*args, **settings):
    return analysis(*args, **settings).result


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_right(result, truth):
    """Within four of its own standard errors, which must be small enough for that to mean something."""
    assert result.converged, result.warnings
    assert abs(np.log(result.pf / truth)) <= 4 * result.cov, (result.pf, result.cov, truth)


def assert_unbiased_and_honest(results, truth):
    ratios = np.array([result.pf for result in results]) / truth
    claimed = np.sqrt(np.mean([result.cov**2 for result in results]))
    assert abs(ratios.mean() - 1) <= 4 * claimed / np.sqrt(len(ratios))
    # The sample's standard deviation has a relative standard error of 1/√(2n).
    assert ratios.std(ddof=1) <= claimed * (1 + 3.5 / np.sqrt(2 * len(ratios)))

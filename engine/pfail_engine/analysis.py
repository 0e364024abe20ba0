"""A study from end to end: run its method, post-process, and assemble the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from scipy.special import ndtri

from pfail_engine.arrays import Floats
from pfail_engine.cautions import with_cautions
from pfail_engine.determinism import one_blas_thread, random_stream
from pfail_engine.earlier import earlier_design
from pfail_engine.estimate import Estimate
from pfail_engine.evaluation import Evaluator
from pfail_engine.findings import Findings, NoSample
from pfail_engine.goal import Goal
from pfail_engine.limit_state import LimitState
from pfail_engine.methods.catalogue import start
from pfail_engine.probability.space import InputSpace
from pfail_engine.problem import Problem
from pfail_engine.processes.notices import process_notices
from pfail_engine.processes.outcrossing import over_time
from pfail_engine.rounding import rounding_steps
from pfail_engine.runs import GoalChange, RunModel, Start
from pfail_engine.sensitivity.changes import check_what_ifs
from pfail_engine.sensitivity.gradient import formula_test, gradient
from pfail_engine.sensitivity.indices import with_indices
from pfail_engine.sensitivity.modes import mode_shares
from pfail_engine.sensitivity.what_if import what_if
from pfail_engine.steps import Answer, Ask, Steps, drive
from pfail_engine.surrogate.storage import surrogate_as_arrays
from pfail_schemas.base import Interval
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.models import ErrorPolicy
from pfail_schemas.result import ModeShare, Notice, Progress, Result, Sensitivity
from pfail_schemas.study import Study

_BOTH_WAYS: tuple[ErrorPolicy, ...] = ("safe", "failure")


@dataclass(frozen=True)
class Analysis:
    result: Result
    arrays: dict[str, np.ndarray]
    """What later post-processing needs, so that it takes no replay."""


def analyse(
    study: Study,
    run_model: RunModel | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    goal_changes: Sequence[GoalChange] = (),
    in_hand: Start | None = None,
    on_values: Callable[[Floats, Floats], None] | None = None,
) -> Analysis:
    """The same study, outputs, goal changes and start always give the same requests and result.

    `on_values` hears of each batch of points in standard space, and of the limit state there.
    """
    in_hand = in_hand or Start()
    with one_blas_thread():
        space, limit_state = InputSpace(study), LimitState(study)
        check_what_ifs(study, space)
        earlier = earlier_design(in_hand.runs, space, limit_state)
        problem = Problem(
            space, limit_state.system, earlier, rounding_steps(study.model, space), study.error_policy
        )
        goal = Goal(study.target_cov, study.budget, goal_changes, on_progress)
        in_blocks = run_model is None or getattr(study.model, "vectorized", False)
        evaluator = Evaluator(
            space, limit_state, run_model, goal, policy=study.error_policy, in_blocks=in_blocks
        )
        evaluator.carry_over(in_hand)

        def start_method(own_goal: Goal) -> Steps[Estimate]:
            return start(study.method, problem, own_goal, random_stream(study.seed))

        def evaluate(ask: Ask) -> Answer:
            answer = evaluator(ask)
            if on_values:
                on_values(ask.u, answer.g)
            return answer

        def run_method() -> Estimate:
            return drive(over_time(start_method, study, problem, goal), evaluate)

        estimate = run_method()
        bounds = None
        if study.error_policy == "bounds":
            estimate, bounds = _bound(estimate, evaluator, goal, run_method)
        estimate = with_cautions(estimate, goal, evaluator, study.error_policy, problem.rounding)
        goal.report("post-processing", estimate.pf, estimate.cov)
        result = Result(
            method=study.method.name,
            pf=estimate.pf,
            cov=estimate.cov,
            ci95=estimate.ci95,
            beta=-float(ndtri(estimate.pf)) if estimate.pf and estimate.pf < 1 else None,
            converged=estimate.converged,
            calls=goal.calls,
            reused=evaluator.reused,
            failed_calls=evaluator.failed_calls,
            rounds=goal.rounds,
            pf_bounds=bounds,
            modes=_modes(limit_state, estimate),
            time=estimate.time,
            warnings=[*estimate.warnings, *process_notices(space, estimate.time)],
            sensitivity=_sensitivity(study, space, estimate),
            details=estimate.details,
        )
        arrays = estimate.sample.as_arrays() if estimate.sample else {}
        arrays |= surrogate_as_arrays(estimate.surrogate) if estimate.surrogate else {}
        return Analysis(_post_process(study, result, arrays), arrays)


def _post_process(study: Study, result: Result, arrays: dict[str, np.ndarray]) -> Result:
    """From the arrays, as they would be afterwards. Without a sample, pf still stands."""
    request = SensitivityRequest.of(study.sensitivity)
    if request is None and not study.what_if:
        return result
    try:
        findings = Findings.of(study, result, arrays)
    except NoSample as error:
        notices = [Notice(code="no_indices", message=f"There are no indices. {error}")] if request else []
        if study.what_if:
            notices.append(Notice(code="no_what_if", message=f"what_if has no answer. {error}"))
        return result.model_copy(update={"warnings": [*result.warnings, *notices]})
    sensitivity = (
        with_indices(findings, request, random_stream(study.seed)) if request else result.sensitivity
    )
    what_ifs = [what_if(findings, each) for each in study.what_if] or None
    return result.model_copy(update={"sensitivity": sensitivity, "what_ifs": what_ifs})


def _bound(
    upper: Estimate, evaluator: Evaluator, goal: Goal, run_method: Callable[[], Estimate]
) -> tuple[Estimate, Interval | None]:
    """`upper` counted failed runs as failures. If need be, run again with them safe, on the runs already made."""
    if upper.pf is None:
        return upper, None
    share = upper.share_with_value if evaluator.failed_calls else 1.0
    if share is not None:
        return upper, (share * upper.pf, upper.pf)
    passes: dict[ErrorPolicy, tuple[Estimate, int]] = {"failure": (upper, goal.changes)}
    # A resume changes the goal during the last pass, which leaves the other one to be brought up to it.
    for policy in cycle(_BOTH_WAYS):
        if policy in passes and passes[policy][1] == goal.changes:
            break
        evaluator.policy = policy
        passes[policy] = run_method(), goal.changes
    upper, lower = passes["failure"][0], passes["safe"][0]
    low = lower.pf or 0.0
    if not lower.converged:
        low = lower.ci95[0] if lower.ci95 else 0.0
        message = (
            "With failed runs safe the method did not converge, so pf_bounds starts low. Allow more calls."
        )
        notice = Notice(code="lower_bound_rough", message=message)
        upper = replace(upper, converged=False, warnings=(*upper.warnings, notice))
    return upper, (min(low, upper.pf), upper.pf) if upper.pf else None


def _modes(limit_state: LimitState, estimate: Estimate) -> list[ModeShare] | None:
    if limit_state.system != "series" or estimate.modes is None or not estimate.pf:
        return None
    return mode_shares(limit_state.component_labels, estimate.modes, estimate.pf)


def _sensitivity(study: Study, space: InputSpace, estimate: Estimate) -> Sensitivity:
    if "gradient" in study.sensitivity and estimate.sensitivity:
        return estimate.sensitivity
    if "gradient" not in study.sensitivity or not (estimate.sample and estimate.pf and estimate.cov):
        return Sensitivity()
    return gradient(space, estimate.sample, estimate.pf, estimate.cov, formula_test(study, space))

"""What a result must say whatever its method, and what keeps it from being called converged."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from pfail_engine.estimate import Estimate
from pfail_engine.evaluation import Evaluator
from pfail_engine.goal import Goal
from pfail_schemas.result import Notice
from pfail_schemas.wording import listed

# In standard deviations. At beta = 3, half such a step moves pf by 3% and by 50%.
_NOTICEABLE_STEP = 0.02
_RUINOUS_STEP = 0.25
_COUNTED = {
    "stop": "were trial steps, from which the method backed off",
    "safe": "were counted as safe, so pf may be too low",
    "failure": "were counted as failures, so pf may be too high",
    "bounds": "count as failures in pf, and both ways in pf_bounds",
}


class _Caution(NamedTuple):
    code: str
    message: str
    is_fatal: bool = False


def with_cautions(
    estimate: Estimate, goal: Goal, evaluator: Evaluator, policy: str, rounding: Mapping[str, float]
) -> Estimate:
    if message := evaluator.complaint:
        return replace(estimate, converged=False, warnings=(Notice(code="all_runs_failed", message=message),))
    cautions = [*_of_figure(estimate, goal), *_of_runs(evaluator, goal, policy), *_of_rounding(rounding)]
    codes = {each.code for each in cautions}
    return replace(
        estimate,
        converged=estimate.converged and not any(each.is_fatal for each in cautions),
        warnings=(
            *(own for own in estimate.warnings if own.code not in codes),
            *(Notice(code=each.code, message=each.message) for each in cautions),
        ),
    )


def _of_figure(estimate: Estimate, goal: Goal) -> Iterator[_Caution]:
    if estimate.cov is not None and not goal.is_met(estimate.cov):
        message = (
            f"The coefficient of variation is {estimate.cov:.1%} after {goal.calls:,} calls, above the target "
            f"of {goal.target_cov:.1%}. Go by the interval, or allow more calls (max_calls is {goal.max_calls:,})."
        )
        yield _Caution("target_missed", message)
    if (estimate.pf or 0) > 0.5:
        message = (
            "The design fails more often than not. Check the sign: failure is limit_state at or below 0."
        )
        yield _Caution("mostly_failing", message)


def _of_runs(evaluator: Evaluator, goal: Goal, policy: str) -> Iterator[_Caution]:
    if failed := evaluator.failed_calls:
        message = f"{failed:,} of {goal.calls:,} runs gave no value and {_COUNTED[policy]}. Look at why they failed."
        yield _Caution("failed_runs", message)


def _of_rounding(steps: Mapping[str, float]) -> Iterator[_Caution]:
    if coarse := {name: step for name, step in steps.items() if step > _NOTICEABLE_STEP}:
        worst = max(coarse.values())
        message = (
            f"A template's format rounds {listed(list(coarse))} to steps of up to {worst:.2g} standard deviations, "
            "so the solver does not see the distribution that the study states. Write more digits, or no format. "
            "If the rounding is meant, write it with floor."
        )
        yield _Caution("rounded_input", message, is_fatal=worst > _RUINOUS_STEP)

"""What to tell a user whose study has a process."""

from collections.abc import Iterator

from pfail_engine.goal import Goal
from pfail_engine.probability.space import InputSpace
from pfail_engine.processes.sampling import Rate
from pfail_schemas.processes import TimeResult
from pfail_schemas.result import Notice
from pfail_schemas.wording import listed

_MUCH_LEFT_OUT = 0.05
_MUCH_MISSED = 0.12


def process_notices(space: InputSpace, time: TimeResult | None) -> Iterator[Notice]:
    for process in space.processes:
        if process.variance_left_out > _MUCH_LEFT_OUT:
            message = (
                f"The frequencies of {process.name} leave out {process.variance_left_out:.1%} of its variance, "
                "so pf may be too low. Widen the range, unless the design does not respond outside it."
            )
            yield Notice(code="variance_left_out", message=message)
    lasting = [name for name, variable in space.variables.items() if variable.stated.dist != "process"]
    if lasting and time and time.pf_bound is not None:
        message = (
            f"Some inputs do not vary in time ({listed(lasting)}). A design that drew a bad value fails again "
            "and again, and the bound counts every time, so it holds but may be many times too high."
        )
        yield Notice(code="loose_bound", message=message)


def rate_notice(rate: Rate | None, goal: Goal) -> Notice | None:
    """Why a sampled rate has not converged, if it has not."""
    if rate is None:
        return no_rate(
            "Too few failure points were traced back to a safe moment. "
            "Allow more calls, and check that the limit state depends on the process."
        )
    if rate.missed > _MUCH_MISSED:
        message = (
            f"Steps of {rate.step:.3g} s miss at least {rate.missed:.0%} of the outcrossings, so the rate may "
            "be too low. Give a shorter time.step."
        )
        return Notice(code="time_step_long", message=message)
    if not goal.is_met(rate.cov) and rate.faint > rate.cov / 2:
        message = (
            "The failures that were seen come and go far more slowly than the fastest process. A rare mode that "
            "follows it could hold much of the rate. Study each mode alone and add the rates, or use form."
        )
        return Notice(code="fast_mode_unseen", message=message)
    if not goal.is_met(rate.cov):
        fix = "use a method that finds more failure points, such as importance_sampling"
        if goal.remaining < goal.max_calls / 10:
            fix = f"allow more calls (max_calls is {goal.max_calls:,})"
        message = (
            f"The outcrossing rate's coefficient of variation is {rate.cov:.1%}, above the target of "
            f"{goal.target_cov:.1%}. Go by the interval, or {fix}."
        )
        return Notice(code="rate_target_missed", message=message)
    return None


def no_rate(reason: str) -> Notice:
    return Notice(code="no_outcrossing_rate", message=f"There is no outcrossing rate. {reason}")

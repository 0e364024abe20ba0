"""The part of a result that is about time."""

from collections.abc import Iterator

from pfail_schemas.base import Interval
from pfail_schemas.processes import TimeResult


def time_rows(time: TimeResult | None) -> Iterator[tuple[str, str]]:
    if time is None:
        return
    if time.outcrossing_rate is None:
        yield "outcrossing rate", "no estimate"
        return
    yield "outcrossing rate", f"{time.outcrossing_rate:.3e} per s{_interval(time.ci95)}"
    if time.by == "koo":
        yield "", "by Koo's first-order formula, which has no error bar"
    else:
        yield "", f"cov {time.cov:.1%}, from {time.calls:,} calls in steps of {time.step:.3g} s"
    if time.pf_bound is not None:
        yield f"pf within {time.duration:g} s", f"at most {time.pf_bound:.3e}{_interval(time.pf_bound_ci95)}"


def _interval(ci95: Interval | None) -> str:
    return "  (95%: {:.3e} to {:.3e})".format(*ci95) if ci95 else ""

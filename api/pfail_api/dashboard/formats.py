"""Numbers and times as the pages write them. A missing value is a dash."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from pfail_services.reports import wording

_MISSING = "–"
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


def probability(value: float | None) -> str:
    return _MISSING if value is None else wording.probability(value)


def count(value: int | None) -> str:
    return _MISSING if value is None else f"{value:,}"


def percent(value: float | None) -> str:
    return _MISSING if value is None else f"{value:.1%}"


def duration(seconds: float) -> str:
    for unit, length in _UNITS:
        if seconds >= length:
            return (
                f"{seconds / length:,.0f} {unit}"
                if seconds >= 10 * length
                else f"{seconds / length:.2g} {unit}"
            )
    return f"{seconds:.2g} s"


def ago(moment: datetime) -> str:
    seconds = (datetime.now(UTC) - moment).total_seconds()
    return next(
        (f"{seconds // length:.0f} {unit} ago" for unit, length in _UNITS if seconds >= length), "just now"
    )


def timestamp(moment: datetime | None) -> str:
    return _MISSING if moment is None else f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


FILTERS: dict[str, Callable[[Any], str]] = {
    each.__name__: each for each in (probability, count, percent, duration, ago, timestamp)
}

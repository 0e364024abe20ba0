"""Numbers as a study states them: `1.0D+3` is 1000, YAML's `true` is not a 1, and `1,5` is refused."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, ValidationInfo

MINUS_SIGNS = dict.fromkeys(map(ord, "−–‐‑‒﹣－"), "-")
SPELLINGS = MINUS_SIGNS | dict.fromkeys(map(ord, "EDd"), "e")
"""For `str.translate`: to the minus and the exponent that `float` reads."""
LARGEST_PLAIN_COV = 2
"""A larger one is far more likely a percentage that lacks its sign."""

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,4})?")
_WHOLE = re.compile(r"[-+]?[0-9]{1,100}")
_DOUBTS = {
    re.compile(pattern): message
    for pattern, message in {
        r"0[0-9]+|0[xob][0-9a-f]+": "may be read in another base than ten. Write it without the leading zero",
        r"[0-9]+(:[0-9]+)+(\.[0-9]*)?": "may be a time or a ratio. Write it as one number, such as 90 or 0.5",
        r"[0-9.]*,[0-9][0-9.,]*(e[-+]?[0-9]+)?\s*%?": (
            "has a comma, which may mark decimals or thousands. "
            "Write decimals with a point, and thousands with no separator"
        ),
        r"[0-9.]+([_'’\s][0-9.,]+)+": "has a separator among its digits. Write it without one",
    }.items()
}


def doubt_about(text: str) -> str | None:
    """Why this is not read as a number, if it is one that programs or people read in different ways."""
    digits = text.strip().translate(MINUS_SIGNS).lower().lstrip("+-")
    reasons = (reason for pattern, reason in _DOUBTS.items() if pattern.fullmatch(digits))
    return next((f"'{text[:60]}' {reason}." for reason in reasons), None)


def scaled(number: str, power: int) -> Decimal:
    """Times a power of ten, with no rounding: 7% is exactly the float 0.07."""
    return Decimal(number).scaleb(power)


def stated_cov(cov: float) -> float | str:
    """As a study must state it."""
    return cov if cov < LARGEST_PLAIN_COV else f"{scaled(repr(cov), 2):f}%"


def check_plain_cov(cov: float) -> None:
    if cov >= LARGEST_PLAIN_COV:
        raise ValueError(f"A cov of {cov:g} is {100 * cov:g}%. Write {cov:g}% or {100 * cov:g}%.")


def _percentage(value: Any) -> float | None:
    if not (isinstance(value, str) and value.rstrip().endswith("%")):
        return None
    number = value.rstrip()[:-1].strip().translate(SPELLINGS)
    return float(scaled(number, -2)) if _NUMBER.fullmatch(number) else None


def _read_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"Write a number here, not {str(value).lower()}.")
    if not isinstance(value, str):
        return value
    if doubt := doubt_about(value):
        raise ValueError(doubt)
    if (share := _percentage(value)) is not None:
        raise ValueError(f"'{value}' does not say of what. Write {share:g}, or give a variable's cov.")
    text = value.strip().translate(SPELLINGS)
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _NUMBER.fullmatch(text) else value


def _read_share(value: Any) -> Any:
    return _read_number(value) if (share := _percentage(value)) is None else share


def _read_cov(value: Any, info: ValidationInfo) -> Any:
    """Only what a person wrote is in doubt, and not a cov that was computed."""
    cov = _read_share(value)
    if (info.context or {}).get("as_written") and _percentage(value) is None and isinstance(cov, int | float):
        check_plain_cov(min(cov, 1e300))
    return cov


AS_WRITTEN = BeforeValidator(_read_number)
MAY_BE_PERCENT = BeforeValidator(_read_share)
Real = Annotated[float, AS_WRITTEN]
Positive = Annotated[float, Field(gt=0), AS_WRITTEN]
NonNegative = Annotated[float, Field(ge=0), AS_WRITTEN]
Cov = Annotated[float, Field(gt=0), BeforeValidator(_read_cov), PlainSerializer(stated_cov, when_used="json")]

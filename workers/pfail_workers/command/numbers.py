"""Numbers as solvers print them."""

import math
import re
import reprlib

from pfail_workers.errors import BadRun

NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdDqQ]([-+]?[0-9]+)|([-+][0-9]{3}))?")
"""Fortran drops the letter from an exponent of three digits, as in 1.5-103."""
NO_NUMBER = re.compile(
    r"\*{2,}|[-+]?(?:[0-9]\.#[a-z]+[0-9]*|(?<![a-z])(?:nan[qs]?(?:\(\w*\))?|inf(?:inity)?)(?![a-z]))",
    re.IGNORECASE,
)
"""What stands in the place of a number that overflowed its field, or is not finite."""


def to_number(text: str) -> float:
    """Raises BadRun unless all of the text is one finite number."""
    text = text.strip()
    found = NUMBER.fullmatch(text)
    if found and (not found[3] or "." in found[1]):
        number = float(f"{found[1]}e{found[2] or found[3] or 0}")
        if math.isfinite(number):
            return number
    if text and not text.strip("*"):
        raise BadRun(f"{reprlib.repr(text)} stands for a number too wide for the solver's format")
    raise BadRun(f"{reprlib.repr(text)} is not a finite number")

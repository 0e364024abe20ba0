"""Phrases that error messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


def listed(words: Iterable[object], conjunction: str = "and") -> str:
    """`a, b and c`."""
    *others, last = map(str, words)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def suggestion(word: object, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else all of them."""
    names = list(known)
    by_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(str(word).lower(), by_case, n=1):
        return f"Did you mean '{by_case[nearest[0]]}'?"
    return f"Use {listed(names, 'or')}." if names else "Remove it."

"""Noticing, in the middle of a run, that its study no longer wants it."""

import time
from collections.abc import Callable

POLL_SECONDS = 0.25


class Cancelled(Exception):
    """The study no longer wants this run."""


class CancelWatch:
    """Asks sparingly whether to stop, as each question is a round trip to the scheduler."""

    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self._cancelled = cancelled
        self._next_check = 0.0

    def check(self) -> None:
        if time.monotonic() >= self._next_check:
            if self._cancelled():
                raise Cancelled
            self._next_check = time.monotonic() + POLL_SECONDS

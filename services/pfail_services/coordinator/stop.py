"""Telling a study's thread to stop, and why."""


class Stopped(Exception):
    """The study's thread was told to stop. That is not a failure of the study."""


class Stop:
    def __init__(self) -> None:
        self.requested = False
        self.cancelled = False
        """Nobody wants the study any more, as opposed to it being left for the next coordinator."""

    def request(self, *, cancelled: bool) -> None:
        self.cancelled |= cancelled
        self.requested = True

    def check(self) -> None:
        if self.requested:
            raise Stopped

"""What the store can refuse."""

from pfail_schemas.errors import PfailError


class NotFound(PfailError):
    """There is no such thing, or it is another team's."""


class Conflict(PfailError):
    """The request does not fit what is stored."""


class QueueFull(PfailError):
    """The team has as many studies waiting as it may."""


class BadCursor(PfailError):
    def __str__(self) -> str:
        return "This is not a cursor of this list. Pass the `next` of the page before, or leave it out."


class BadBackup(PfailError):
    """A backup cannot be written or read."""


class StoreUnavailable(PfailError):
    """The database cannot be opened, read or written."""


class LeaseLost(PfailError):
    def __str__(self) -> str:
        return "Another coordinator has taken over, so this one may no longer write."

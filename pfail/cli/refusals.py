"""Errors of the embedded store and of requests, as the refusals that a server would give."""

from collections.abc import Iterator
from contextlib import contextmanager

from pfail._http import Refused
from pfail_schemas.errors import StudyError


@contextmanager
def refusing() -> Iterator[None]:
    """The embedded store's refusals become what a server's are."""
    from pfail_services.store import Conflict, NotFound

    try:
        yield
    except (Conflict, NotFound) as error:
        raise Refused(str(error)) from error


@contextmanager
def as_requests() -> Iterator[None]:
    """A fault within is the request's, and must not be reported as a study's."""
    try:
        yield
    except StudyError as error:
        raise Refused(str(error)) from error

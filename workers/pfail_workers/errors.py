"""The two ways in which a run can give no outputs."""

from pfail_schemas.errors import StudyFailed


class BadRun(Exception):
    """The model failed at this point. It becomes a failed run, which `on_error` then counts."""


class WorkerTrouble(StudyFailed):
    """The model could not be run, as with a full disk or a missing program. It says nothing about the point."""

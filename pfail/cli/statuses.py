"""Exit statuses."""

from pfail_schemas.errors import PfailError, StudyError

CONVERGED = 0
FAILED = 1
INVALID = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


def of_error(error: PfailError) -> int:
    from pfail._http import Refused

    return INVALID if isinstance(error, StudyError | Refused) else FAILED

"""Failure probabilities, with honest error bars, from few solver runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfail._client import Client
    from pfail._local import run
    from pfail_schemas.errors import PfailError, StudyError, StudyFailed
    from pfail_schemas.result import Result

__all__ = ["Client", "PfailError", "Result", "StudyError", "StudyFailed", "run"]

# Each name is imported on first use, so that the command line starts fast.
_HOMES = {
    "Client": "pfail._client",
    "PfailError": "pfail_schemas.errors",
    "Result": "pfail_schemas.result",
    "StudyError": "pfail_schemas.errors",
    "StudyFailed": "pfail_schemas.errors",
    "run": "pfail._local",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pfail' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""A service's log: one JSON object a line, or plain text for a person."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

_FIELDS = ("study_id", "team", "method", "route", "status", "seconds")
"""What a call may add with `extra`."""

_subject: ContextVar[dict[str, str] | None] = ContextVar("subject", default=None)


@contextmanager
def about_study(study_id: str, team: str) -> Iterator[None]:
    """Whatever this thread logs meanwhile names the study."""
    before = _subject.set({"study_id": study_id, "team": team})
    try:
        yield
    finally:
        _subject.reset(before)


def start_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Text("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    for package in ("pfail", "pfail_api", "pfail_services"):
        logging.getLogger(package).setLevel(logging.INFO)
    # Dask gives its logger a handler and a format of its own when it is imported, unless it has this.
    import dask.config

    dask.config.set({"distributed.logging": {"version": 1, "incremental": True}})
    logging.getLogger("distributed").handlers.clear()
    logging.getLogger("distributed").propagate = True


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    given = {name: getattr(record, name, None) for name in _FIELDS}
    return (_subject.get() or {}) | {name: value for name, value in given.items() if value is not None}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry | _fields(record))


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = (f"{name}={json.dumps(value)}" for name, value in _fields(record).items())
        return " ".join([super().formatMessage(record), *fields])

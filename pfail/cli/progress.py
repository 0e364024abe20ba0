"""A running study's progress on stderr: one live line on a terminal, and occasional lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pfail.cli.output import plain, say, stderr
from pfail_schemas.result import Progress

_LOG_SECONDS = 10


def describe(progress: Progress) -> str:
    text = f"{progress.phase}: {progress.calls:,} of at most {progress.max_calls:,} calls"
    if progress.pf is not None:
        text += f", pf about {progress.pf:.3g}"
    if progress.cov is not None:
        text += f" (cov {progress.cov:.1%})"
    return text


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    if stderr.is_interactive:
        with stderr.status("starting") as line:
            yield lambda progress: line.update(plain(describe(progress)))
    else:
        yield _Log().add


class _Log:
    def __init__(self) -> None:
        self._phase = ""
        self._due = 0.0

    def add(self, progress: Progress) -> None:
        if progress.phase != self._phase or time.monotonic() > self._due:
            say(describe(progress))
            self._phase, self._due = progress.phase, time.monotonic() + _LOG_SECONDS

"""A program that imports the engine once, and forks a child for each connection sent over its tether.

The child sends its pid, receives the study, its goal changes and its start, and then sends progress and
requests, each of which is answered. It ends with the result and its arrays, or the StudyFailed in their place.
Given a question about a finished study instead, it sends only the outcome or the StudyFailed.
"""

import logging
import os
import signal
import socket
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from pfail_engine.analysis import Analysis, analyse
from pfail_engine.plots.data import plot_data
from pfail_engine.plots.seen import Seen
from pfail_engine.runs import GoalChange, Request, Runs, Start
from pfail_schemas.errors import PfailError, StudyFailed
from pfail_schemas.plots import Plots
from pfail_schemas.result import Progress
from pfail_schemas.study import Study
from pfail_services.coordinator.engines import Analysed, own_failure
from pfail_services.follow_ups import answer
from pfail_services.store.follow_ups import FollowUp, Outcome
from pfail_services.tethered import end_own_group, own_tether

_PROGRESS_SECONDS = 0.1


class _Coordinator:
    """The engine's view of the other end."""

    def __init__(self, channel: Connection) -> None:
        self._channel = channel
        self._unsent: Progress | None = None
        self._phase = ""
        self._due = 0.0

    def report(self, progress: Progress) -> None:
        self._unsent = progress
        if progress.phase != self._phase or time.monotonic() >= self._due:
            self._flush()

    def run_model(self, request: Request) -> Runs:
        self._flush()
        self._channel.send(request)
        runs: Runs = self._channel.recv()
        return runs

    def _flush(self) -> None:
        if self._unsent is not None:
            self._channel.send(self._unsent)
            self._phase, self._due = self._unsent.phase, time.monotonic() + _PROGRESS_SECONDS
            self._unsent = None


def _analyse(channel: Connection, study: Study, goal_changes: list[GoalChange], start: Start) -> Analysed:
    coordinator = _Coordinator(channel)
    run_model = coordinator.run_model if study.model else None
    seen = Seen()
    analysis = analyse(
        study,
        run_model,
        on_progress=coordinator.report,
        goal_changes=goal_changes,
        in_hand=start,
        on_values=seen.add,
    )
    return Analysed(analysis.result, analysis.arrays, _plots(study, analysis, seen))


def _plots(study: Study, analysis: Analysis, seen: Seen) -> Plots | None:
    try:
        return plot_data(study, analysis, seen)
    except Exception:  # No plot is worth losing the result for.
        logging.exception("The plots could not be worked out.")
        return None


def _work(channel: Connection) -> Analysed | Outcome | StudyFailed:
    channel.send(os.getpid())
    task = channel.recv()
    try:
        return answer(*task.parsed()) if isinstance(task, FollowUp) else _analyse(channel, *task)
    except PfailError as error:
        return StudyFailed(str(error))
    except (EOFError, ConnectionError):
        raise
    except MemoryError:
        return StudyFailed(
            "The engine ran out of memory. Lower max_calls or the method's sample sizes, or have an admin raise "
            "PFAIL_ENGINE_MEMORY_GB and then resume the study: its finished runs are kept."
        )
    except Exception as error:
        logging.exception("The engine failed.")
        return StudyFailed(own_failure(error))


def _serve(tether: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Children are then reaped without a wait.
    while descriptors := socket.recv_fds(tether, 1, 1)[1]:
        with Connection(descriptors[0]) as channel:
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                with suppress(EOFError, ConnectionError):
                    channel.send(_work(channel))
                os._exit(0)


if __name__ == "__main__":
    with suppress(ConnectionError):
        _serve(own_tether())
    end_own_group()

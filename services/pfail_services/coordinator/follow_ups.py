"""Answering the questions asked of finished studies, each in an engine of its own."""

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import suppress

from pfail_schemas.errors import PfailError, StudyFailed
from pfail_schemas.follow_ups import QUESTIONS, Kind
from pfail_services.coordinator.engines import EngineKilled, Engines, own_failure
from pfail_services.coordinator.seats import next_team
from pfail_services.coordinator.stop import Stop, Stopped
from pfail_services.store import LeaseLost, Store, StoreUnavailable
from pfail_services.store.follow_ups import FollowUp, Outcome
from pfail_services.store.leases import Lease

logger = logging.getLogger(__name__)

_SEATS = 8
"""For each kind, so that a quick what-if never waits behind slow indices. One team takes at most half."""
_POLL_SECONDS = 0.1
_KILLED = "The engine was killed before it could answer, most likely for want of memory. Ask again."


def _next_in_turn(pending: dict[str, str], busy: Collection[str]) -> str | None:
    waiting = {key: team for key, team in pending.items() if key not in busy}
    running = [(pending[key], 0) for key in busy if key in pending]
    chosen = next_team(dict.fromkeys(waiting.values(), 0), running, {}, _SEATS)
    return next((key for key, team in waiting.items() if team == chosen), None)


class Answerer:
    def __init__(self, store: Store, engines: Engines, on_trouble: Callable[[PfailError], None]) -> None:
        self._follow_ups, self._engines, self._on_trouble = store.follow_ups, engines, on_trouble
        self._threads: dict[Kind, dict[str, threading.Thread]] = {kind: {} for kind in QUESTIONS}
        self._stop = Stop()

    def start_pending(self, lease: Lease) -> None:
        for kind, threads in self._threads.items():
            busy = self._threads[kind] = {key: each for key, each in threads.items() if each.is_alive()}
            pending = self._follow_ups.pending(kind)
            while key := _next_in_turn(pending, busy):
                busy[key] = threading.Thread(
                    target=self._settle, args=(key, lease), name=f"pfail-{kind}-{key}", daemon=True
                )
                busy[key].start()

    def stop_all(self) -> None:
        """Those in hand stay pending, for the lease's next holder."""
        self._stop.request(cancelled=False)
        for threads in self._threads.values():
            for thread in threads.values():
                thread.join()
        self._stop = Stop()

    def _settle(self, follow_up_id: str, lease: Lease) -> None:
        try:
            with suppress(Stopped):
                if follow_up := self._follow_ups.load(follow_up_id):
                    self._follow_ups.settle(follow_up, self._answer(follow_up), lease)
        except (LeaseLost, StoreUnavailable) as error:
            self._on_trouble(error)

    def _answer(self, follow_up: FollowUp) -> Outcome | str:
        try:
            return self._ask_engine(follow_up)
        except EngineKilled:
            return _KILLED
        except Stopped:
            raise
        except Exception as error:  # Left pending, it would be tried again for ever.
            logger.exception("A question about study %s failed.", follow_up.study_id)
            return own_failure(error)

    def _ask_engine(self, follow_up: FollowUp) -> Outcome | str:
        with self._engines.fork() as engine:
            while True:
                self._stop.check()
                message = engine.receive(_POLL_SECONDS)
                if isinstance(message, int):
                    engine.send(follow_up)
                elif isinstance(message, StudyFailed):
                    return str(message)
                elif isinstance(message, Outcome):
                    return message

"""The whole service inside one process: the store, a coordinator and, when needed, a local cluster."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from pfail_schemas.api import DEFAULT_TEAM, ENDED, Event, Resumption
from pfail_schemas.errors import StudyFailed
from pfail_schemas.result import Progress, Result
from pfail_schemas.study import Study
from pfail_services.cluster.connection import Cluster
from pfail_services.coordinator.loop import Coordinator
from pfail_services.settings import Settings
from pfail_services.store import Conflict, LeaseLost, Store, StoreUnavailable
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.rescue import Rescue

_POLL_SECONDS = 0.05


class Stack:
    def __init__(self, store: Store, coordinator: Coordinator) -> None:
        self.store = store
        self.coordinator = coordinator

    def run(
        self,
        study: Study,
        bundle: bytes | None = None,
        *,
        on_progress: Callable[[Progress], None] | None = None,
        on_start: Callable[[str], None] | None = None,
    ) -> Result:
        """Run a study, whose model's files are the archive `bundle`, to its end.

        An interrupted run of the same study is continued. Raises StudyFailed if it fails or is cancelled.
        Ctrl-C cancels it, and keeps its finished runs. `on_start` is told its id.
        """
        if bundle is not None:
            self.store.bundles.put(DEFAULT_TEAM, bundle)
        studies, queue = self.store.studies, self.coordinator.queue
        study_id, seen = None, 0
        if earlier := studies.interrupted(DEFAULT_TEAM, study):
            with suppress(Conflict):  # Another process has just taken it up.
                study_id, seen = earlier, self._requeue(earlier, None)
        study_id = study_id or studies.submit(DEFAULT_TEAM, study, queue=queue).id
        if on_start:
            on_start(study_id)
        return self._see_through(study_id, seen, on_progress)

    def resume(
        self,
        study_id: str,
        goal: Resumption | None = None,
        *,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """As `run`, for a study of the store that has ended."""
        return self._see_through(study_id, self._requeue(study_id, goal), on_progress)

    def _requeue(self, study_id: str, goal: Resumption | None) -> int:
        """Returns the last event of its earlier attempts."""
        seen = self.store.studies.last_event(DEFAULT_TEAM, study_id)
        self.store.studies.resume(DEFAULT_TEAM, study_id, goal, queue=self.coordinator.queue)
        return seen

    def _see_through(
        self, study_id: str, seen: int, on_progress: Callable[[Progress], None] | None
    ) -> Result:
        try:
            self.coordinator.wake()
            for event in self._events(study_id, seen):
                if on_progress and event.progress and event.kind == "progress":
                    on_progress(event.progress)
            if event.status != "finished":
                raise StudyFailed(event.error or f"Study {study_id} was cancelled.")
            return self.store.studies.result(DEFAULT_TEAM, study_id)
        except BaseException as error:
            if not isinstance(error, StoreUnavailable | LeaseLost):
                with suppress(Conflict, StoreUnavailable):
                    self.store.studies.cancel(DEFAULT_TEAM, study_id)
            raise

    def _events(self, study_id: str, seen: int) -> Iterator[Event]:
        """Up to the study's end. Trouble with the store is raised only once no run is at stake."""
        while True:
            events = []
            with suppress(StoreUnavailable):  # The coordinator meets it too.
                events = self.store.studies.events(DEFAULT_TEAM, study_id, after=seen)
            for event in events:
                seen = event.id
                yield event
                if event.status in ENDED:
                    return
            if (failure := self.coordinator.failure) and self.coordinator.is_idle:
                raise failure
            time.sleep(_POLL_SECONDS)


@contextmanager
def embedded_stack(
    settings: Settings | None = None, *, workers: int | None = None, serve: bool = False
) -> Iterator[Stack]:
    """Start the stack, and leave no process behind at the end. `workers` is one a core unless given.

    With `serve`, the coordinator runs whatever is submitted to the store, and resumes what was interrupted.
    Without, it runs only what `Stack.run` is given, so any number of such stacks can share a store.
    """
    settings = settings or Settings()
    queue = SERVICE_QUEUE if serve else f"run-{secrets.token_hex(8)}"
    with ExitStack() as parts:
        store = parts.enter_context(Store.open(settings))
        cluster = Cluster(settings, workers or os.cpu_count() or 1)
        parts.callback(cluster.close)
        yield Stack(
            store, parts.enter_context(Coordinator(store, cluster, Rescue(settings.home), queue, settings))
        )

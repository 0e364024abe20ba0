"""The whole service inside one process: the store, a coordinator and, when needed, a local cluster."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from pfail_schemas.api import DEFAULT_TEAM, ENDED
from pfail_schemas.errors import StudyFailed
from pfail_schemas.result import Progress, Result
from pfail_schemas.study import Study
from pfail_services.cluster.connection import Cluster
from pfail_services.coordinator.loop import Coordinator
from pfail_services.settings import Settings
from pfail_services.store import Conflict, Store, StoreUnavailable
from pfail_services.store.leases import SERVICE_QUEUE

_POLL_SECONDS = 0.05


class Stack:
    def __init__(self, store: Store, coordinator: Coordinator) -> None:
        self.store = store
        self._coordinator = coordinator

    def run(
        self,
        study: Study,
        bundle: bytes | None = None,
        *,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Run a study, whose model's files are the archive `bundle`, to its end.

        Raises StudyFailed if it fails or is cancelled. Ctrl-C cancels it, and keeps its finished runs.
        """
        if bundle is not None:
            self.store.bundles.put(DEFAULT_TEAM, bundle)
        study_id = self.store.studies.submit(DEFAULT_TEAM, study, queue=self._coordinator.queue).id
        try:
            self._coordinator.wake()
            return self._follow(study_id, on_progress)
        except BaseException:
            with suppress(Conflict, StoreUnavailable):
                self.store.studies.cancel(DEFAULT_TEAM, study_id)
            raise

    def _follow(self, study_id: str, on_progress: Callable[[Progress], None] | None) -> Result:
        seen = 0
        while True:
            for event in self.store.studies.events(DEFAULT_TEAM, study_id, after=seen):
                seen = event.id
                if on_progress and event.progress and event.kind == "progress":
                    on_progress(event.progress)
                if event.status == "finished":
                    return self.store.studies.result(DEFAULT_TEAM, study_id)
                if event.status in ENDED:
                    raise StudyFailed(event.error or f"Study {study_id} was cancelled.")
            if failure := self._coordinator.failure:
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
        yield Stack(store, parts.enter_context(Coordinator(store, cluster, queue)))

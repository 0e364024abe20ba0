"""One attempt at one study, in a thread of its own: from the claim to the result, a failure or a stop."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pfail_engine.runs import Request, RunModel, Runs, Start
from pfail_schemas.errors import PfailError, StudyFailed
from pfail_schemas.models import Model
from pfail_schemas.result import Progress
from pfail_schemas.study import Study
from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.coordinator.answers import answer
from pfail_services.coordinator.engines import Analysed, Engine, Engines, own_failure
from pfail_services.coordinator.provenance import with_provenance
from pfail_services.coordinator.reporter import Reporter
from pfail_services.coordinator.stop import Stop, Stopped
from pfail_services.logs import about_study
from pfail_services.store import LeaseLost, Store, StoreUnavailable
from pfail_services.store.claims import Claim
from pfail_services.store.leases import SERVICE_QUEUE
from pfail_services.store.rescue import Rescue
from pfail_services.store.starts import Starts

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.1


class _Diverged(Exception):
    """The replay has left its path, and the method can start over from the runs made on it."""


class Attempt(threading.Thread):
    """`on_trouble` hears if the store cannot be written. The study then stays running, to be resumed."""

    def __init__(
        self,
        claim: Claim,
        store: Store,
        engines: Engines,
        cluster: Cluster,
        rescue: Rescue,
        on_trouble: Callable[[PfailError], None],
    ) -> None:
        super().__init__(name=f"pfail-study-{claim.id}", daemon=True)
        self.stop = Stop()
        self.team, self.priority = claim.team, claim.priority
        self._claim, self._store, self._engines, self._cluster = claim, store, engines, cluster
        self._rescue, self._on_trouble = rescue, on_trouble
        self._diverged_at: int | None = None

    def run(self) -> None:
        with about_study(self._claim.id, self._claim.team):
            logger.info("The study is taken up.")
            try:
                self._run_or_fail()
            except (LeaseLost, StoreUnavailable) as error:
                logger.warning("The study is interrupted, and will be resumed. %s", error)
                self._on_trouble(error)

    def _run_or_fail(self) -> None:
        try:
            self._run(Study.model_validate(self._claim.study))
        except Stopped:
            logger.info("The study is %s.", "cancelled" if self.stop.cancelled else "left to be resumed")
        except (LeaseLost, StoreUnavailable):
            raise
        except PfailError as error:
            self._claim.fail(str(error))
        except Exception as error:
            logger.exception("Study %s failed.", self._claim.id)
            self._claim.fail(own_failure(error))

    def _run(self, study: Study) -> None:
        goals = self._claim.goal_changes
        reporter = Reporter(self._claim, goals[-1].max_calls if goals else study.budget)
        reporter.write()
        if study.model is None:
            start = Start()
            analysed = self._analyse(study, start, None, reporter)
        else:
            start, analysed = self._analyse_model(study, study.model, reporter)
        result = with_provenance(analysed.result, self._claim, study, start, self._diverged_at)
        self._claim.finish(result, analysed.arrays, reporter.final(result), analysed.plots)

    def _analyse_model(self, study: Study, model: Model, reporter: Reporter) -> tuple[Start, Analysed]:
        starts = Starts(self._claim.runs(model.fingerprint()), study)
        with self._run_model(study, model, reporter) as run_model:
            while True:
                start = starts.current()
                try:
                    return start, self._analyse(study, start, run_model, reporter)
                except _Diverged:
                    starts.start_over()

    def _analyse(
        self, study: Study, start: Start, run_model: RunModel | None, reporter: Reporter
    ) -> Analysed:
        reporter.count_from(sum(start.spent))
        with self._engines.fork() as engine:
            return self._converse(engine, (study, self._claim.goal_changes, start), run_model, reporter)

    def _converse(
        self, engine: Engine, task: object, run_model: RunModel | None, reporter: Reporter
    ) -> Analysed:
        while True:
            self.stop.check()
            match message := engine.receive(_POLL_SECONDS):
                case int():
                    engine.send(task)
                case Progress():
                    reporter.from_engine(message)
                case Request() if run_model is not None:
                    engine.send(run_model(message))
                case Analysed():
                    return message
                case StudyFailed():
                    raise message
                case _:
                    reporter.write()

    @contextmanager
    def _run_model(self, study: Study, model: Model, reporter: Reporter) -> Iterator[RunModel]:
        self._cluster.connect()
        # This imports Dask, which a study without a model never pays for.
        from pfail_services.coordinator.dispatch import Dispatch, Solver

        claim = self._claim
        runs = claim.runs(model.fingerprint())
        archive = self._store.bundles.get(claim.team, model.bundle) if model.bundle else b""
        solver = Solver(model, archive, study.output_names)
        dispatch = Dispatch(
            self._cluster,
            self._applicant(model),
            solver,
            runs,
            self._rescue,
            self.stop,
            reporter.write,
        )

        def run_model(request: Request) -> Runs:
            if not claim.journal(request):
                if study.learns_from_runs:
                    raise _Diverged
                self._diverged_at = self._diverged_at or request.round
            return answer(request, study, runs, dispatch, reporter.add_rows)

        try:
            dispatch.start()
            yield run_model
        except StoreUnavailable as error:
            self._on_trouble(error)  # Now, because the runs in flight may take hours.
            raise
        finally:
            dispatch.close(sys.exception())

    def _applicant(self, model: Model) -> Applicant:
        claim, licences, resources = self._claim, model.licences or {}, model.resources or {}
        if self._cluster.is_local and claim.lease.queue != SERVICE_QUEUE:
            # A study written for the cluster must still run on its author's machine.
            pools = self._store.licences.sizes()
            licences, resources = {name: count for name, count in licences.items() if name in pools}, {}
        return Applicant(claim.team, claim.id, claim.priority, licences, resources)

"""Metrics for Prometheus. Those of a team need a token."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.security.utils import get_authorization_scheme_param
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pfail_api.access import Credential, TheStore
from pfail_schemas.api import Status
from pfail_services.store import Store, StoreUnavailable

router = APIRouter()


@dataclass
class _Gathered(Collector):
    metrics: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


@router.get("/metrics", include_in_schema=False)  # Its format is Prometheus's, and no part of the REST API.
def read_metrics(request: Request, store: TheStore) -> Response:
    metrics = list(request.app.state.timings.histogram.collect())
    database_up = True
    try:
        metrics += _of_service(store)
        if secret := get_authorization_scheme_param(request.headers.get("authorization"))[1]:
            caller = Credential(request, secret).admit()
            metrics += _of_teams(store, None if caller.may("admin") else caller.team)
    except StoreUnavailable:
        database_up = False
    metrics.append(GaugeMetricFamily("pfail_database_up", "1 if the database answers.", database_up))
    return Response(generate_latest(_Gathered(metrics)), media_type=CONTENT_TYPE_LATEST)


def _of_service(store: Store) -> Iterator[Metric]:
    yield GaugeMetricFamily("pfail_coordinator_up", "1 if a coordinator is active.", store.leases.is_held())
    terms = store.figures.coordinator_terms()
    yield CounterMetricFamily("pfail_coordinator_terms", "Times that a coordinator has taken over.", terms)


def _of_teams(store: Store, team: str | None) -> list[Metric]:
    studies = GaugeMetricFamily("pfail_studies", "Stored studies.", labels=["team", "status"])
    counts = store.figures.studies(team)
    for name in sorted({name for name, _ in counts}):
        for status in get_args(Status):
            studies.add_metric([name, status], counts.get((name, status), 0))
    runs = CounterMetricFamily("pfail_runs", "Solver runs stored.", labels=["team"])
    failed = CounterMetricFamily("pfail_failed_runs", "Solver runs that failed.", labels=["team"])
    seconds = CounterMetricFamily("pfail_run_seconds", "Time spent in solver runs.", labels=["team"])
    for totals in store.figures.runs(team):
        runs.add_metric([totals.team], totals.runs)
        failed.add_metric([totals.team], totals.failed)
        seconds.add_metric([totals.team], totals.seconds)
    return [studies, runs, failed, seconds]

"""The HTTP service. It only reads and writes the store: a coordinator does the work."""

from collections.abc import Collection
from importlib.metadata import version

from fastapi import FastAPI

from pfail_api import bundles, cluster, events, follow_ups, health, metrics, models, openapi, studies, teams
from pfail_api.dashboard.routes import add_dashboard
from pfail_api.guarding import Guard
from pfail_api.observing import Observer, Timings
from pfail_api.problems import answer_errors_with_problems, documented
from pfail_api.throttling import Throttle
from pfail_services.store import Store

PREFIX = "/api/v1"


def create_app(
    store: Store, admin_token: str, hosts: Collection[str] | None = None, throttle: Throttle | None = None
) -> FastAPI:
    """`hosts` are the names that it answers to besides loopback's. By default it answers to any."""
    # FastAPI's own documentation pages load from a CDN, and clusters are often offline.
    app = FastAPI(
        title="pfail",
        version=version("pfail"),
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store = store
    app.state.admin_token = admin_token
    app.state.throttle = throttle or Throttle()
    app.state.timings = Timings()
    app.add_middleware(Guard, hosts=hosts)
    app.add_middleware(Observer, timings=app.state.timings)
    app.include_router(health.router)
    app.include_router(metrics.router)
    app.include_router(openapi.router)
    for router in (
        studies.router,
        events.router,
        follow_ups.router,
        bundles.router,
        cluster.router,
        models.router,
        teams.router,
    ):
        app.include_router(router, prefix=PREFIX, responses=documented(429))
    add_dashboard(app)
    answer_errors_with_problems(app)
    openapi.complete_document(app.openapi())
    return app

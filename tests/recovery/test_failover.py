"""On PostgreSQL, with TLS and separate processes, the coordinator or the database fails in mid-study."""

import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

import pfail
from pfail_schemas.access import NewToken, Team
from pfail_services.cluster.admission import Applicant
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.flights import Flights
from pfail_services.settings import Settings
from pfail_services.store import LeaseLost
from tests.recovery.service import HTTP, log_entries, running_service
from tests.recovery.solver import Solver, stored
from tests.services.studies import TEAM, formula
from tests.support.waiting import wait_until

SLOTS = 2


@pytest.fixture(scope="module")
def service(postgres, tmp_path_factory):
    with running_service(tmp_path_factory.mktemp("service"), postgres.new_database(), SLOTS) as running:
        yield running


@pytest.fixture
def client(service):
    with pfail.Client(service.servers[0].url, service.servers[0].token) as client:
        yield client


def get(server, path, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return HTTP.get(server.url + path, headers=headers)


def metrics(server, token=None):
    families = text_string_to_metric_families(get(server, "/metrics", token).raise_for_status().text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def hold_in_every_slot(service, client, folder):
    """A study whose one round is half stored, with a run in flight in every slot."""
    solver = Solver(folder, hold_after=6, method="monte_carlo", max_calls=16)
    study = client.submit(solver.path)
    solver.wait_until_held(SLOTS)
    wait_until(
        lambda: len(stored(service.store, study.id)) == len(solver.calls) - SLOTS, "all else is stored"
    )
    wait_until(lambda: len(jobs(service)) == SLOTS, "the jobs are published")
    return solver, study


def jobs(service):
    return {name for name in service.dask.list_datasets() if not name.endswith(".handover")}


def see_through(service, solver, study):
    """It gives the undisturbed numbers, and no run was made twice."""
    before = stored(service.store, study.id)
    solver.open_gate()
    assert study.wait(120).calls == len(solver.calls)
    solver.assert_recovered(service.store, study.id, before)
    events = service.store.studies.events(TEAM, study.id)
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    assert [event.status for event in events].count("finished") == 1
    wait_until(lambda: not service.dask.list_datasets(), "nothing is published")
    for coordinator in service.coordinators:
        assert "Traceback" not in coordinator.log.read_text()


def has_logged(log, study, words):
    return any(each.get("study_id") == study.id and words in each["message"] for each in log_entries(log))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_standby_takes_over_from_a_coordinator_that_gets(how, service, client, tmp_path):
    active, standby = service.active_and_standby()
    solver, study = hold_in_every_slot(service, client, tmp_path)
    active.process.send_signal(how)
    assert active.process.wait(60) == (0 if how == signal.SIGTERM else -how)
    wait_until(lambda: has_logged(standby.log, study, "taken up"), "the standby has the study")
    active.start()
    see_through(service, solver, study)
    assert has_logged(service.api_logs[0], study, "Request answered")


def test_a_coordinator_that_wakes_after_its_lease_disturbs_nothing(service, client, tmp_path):
    frozen, successor = service.active_and_standby()
    solver, study = hold_in_every_slot(service, client, tmp_path)
    in_flight = jobs(service)
    frozen.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: has_logged(successor.log, study, "taken up"), "the successor has the study")
    finally:
        frozen.process.send_signal(signal.SIGCONT)
    frozen.wait_until("standby")
    assert jobs(service) == in_flight
    see_through(service, solver, study)
    assert has_logged(successor.log, study, "finished")
    assert not has_logged(frozen.log, study, "finished")


def test_a_deposed_coordinator_can_neither_kill_nor_unpublish_a_job(service, client, tmp_path):
    solver, study = hold_in_every_slot(service, client, tmp_path)
    deposed = service.store.leases.acquire("earlier", 0)
    service.store.leases.acquire("earlier", 0)
    flights = Flights(Cluster(Settings(scheduler="tcp://127.0.0.1:0"), 1), Applicant(TEAM, study.id), deposed)
    flights.adopt(service.dask, seconds=0)
    flight, _ = flights
    for act in (flights.signal, flight.evict_hung_worker, lambda: flights.drop(flight)):
        with pytest.raises(LeaseLost):
            act()
    assert len(jobs(service)) == SLOTS
    flights.leave_all()
    see_through(service, solver, study)


def test_runs_that_end_while_the_database_is_down_are_kept(service, client, postgres, tmp_path):
    active, _ = service.active_and_standby()
    solver, study = hold_in_every_slot(service, client, tmp_path)
    server = service.servers[1]
    postgres.stop("immediate")
    try:
        active.wait_until("cannot write")
        solver.open_gate()
        solver.wait_until_gone()
        assert [get(server, path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        refusal = get(server, "/api/v1/studies", "mistyped")
        assert refusal.status_code == 503 and "postgresql" not in refusal.text
        assert active.probe("/healthz") == "active"
        assert metrics(server)["pfail_database_up",] == 0
    finally:
        postgres.start()
    assert study.wait(120).calls == len(solver.calls)
    solver.assert_recovered(service.store, study.id, [])
    wait_until(lambda: get(server, "/readyz").is_success, "the API is ready again")


def test_every_api_process_gives_the_same_metrics_and_each_team_its_own(service, client):
    service.store.teams.create(Team(name="bridges"))
    viewer = service.store.tokens.create(NewToken(team="bridges", name="monitor", role="viewer")).token
    client.submit(formula().model_dump(mode="json", exclude_none=True)).wait(120)
    service.store.studies.submit("bridges", formula(), queue="unattended")
    finished = service.store.studies.page(TEAM, status="finished").items
    runs = sum(len(stored(service.store, study.id)) for study in finished)
    for server in service.servers:
        public, own, every = (metrics(server, token) for token in (None, viewer, server.token))
        assert public["pfail_coordinator_up",] == public["pfail_database_up",] == 1
        assert not [key for key in public if {TEAM, "bridges"} & set(key)]
        assert not [key for key in own if TEAM in key]
        assert own["pfail_studies", "queued", "bridges"] == every["pfail_studies", "queued", "bridges"] == 1
        assert every["pfail_studies", "finished", TEAM] == len(finished)
        assert every.get(("pfail_runs_total", TEAM), 0) == runs
        assert get(server, "/metrics", "wrong").status_code == 401


def test_the_api_is_not_ready_without_a_coordinator_and_stops_cleanly(service):
    def stop(parts):
        for part in parts:
            part.process.terminate()
        return [part.process.wait(60) for part in parts]

    assert stop(service.active_and_standby()) == [0, 0]
    assert "No coordinator" in get(service.servers[0], "/readyz").json()["detail"]
    assert stop(service.servers) == [0, 0]

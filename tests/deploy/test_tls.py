"""Who may join a cluster. Nothing here binds or connects off loopback."""

import socket
import ssl
import stat
import sys

import httpx
import pytest
from distributed import Client
from typer.testing import CliRunner

from pfail.cli.commands import app
from pfail_schemas.errors import PfailError
from pfail_services.cluster import scheduler, workers
from pfail_services.cluster.certificates import PARTS, make_certificates
from pfail_services.cluster.connection import Cluster
from pfail_services.cluster.tls import check_address, security
from pfail_services.settings import Settings
from tests.deploy.machine import free_ports
from tests.deploy.test_slurm import job_script
from tests.support.commands import Part, command
from tests.support.waiting import wait_until

ELSEWHERE = "scheduler.invalid"


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    make_certificates(folder, days=1)
    return folder


@pytest.fixture
def invoke(monkeypatch):
    """Runs a command in this process, where nothing that would open a socket can be reached."""

    def reached(*_, **__):
        raise AssertionError("the command was not refused")

    monkeypatch.setattr(scheduler, "Scheduler", reached)
    monkeypatch.setattr(workers, "fork", reached)
    monkeypatch.setattr(Cluster, "connect", reached)
    monkeypatch.setattr(workers, "configure_dask", lambda: None)
    monkeypatch.setattr("pfail.cli.parts.log_as_a_service", lambda *_: None)
    return lambda *words, **env: CliRunner().invoke(
        app, list(map(str, words)), env=env, catch_exceptions=False
    )


@pytest.mark.parametrize(
    "words", [["scheduler", "--host", ELSEWHERE], ["scheduler", "--host", "0.0.0.0"], ["worker"]]
)
def test_a_command_refuses_a_scheduler_off_loopback_without_tls(words, invoke):
    with pytest.raises(PfailError, match=r"off loopback.*PFAIL_ALLOW_UNENCRYPTED"):
        invoke(*words, PFAIL_SCHEDULER=f"tcp://{ELSEWHERE}:8786")
    with pytest.raises(AssertionError, match="not refused"):
        invoke(*words, PFAIL_SCHEDULER=f"tcp://{ELSEWHERE}:8786", PFAIL_ALLOW_UNENCRYPTED="1")


def test_so_does_the_coordinator(invoke):
    with pytest.raises(PfailError, match="off loopback"):
        invoke("coordinator", PFAIL_SCHEDULER=f"tcp://{ELSEWHERE}:8786")


@pytest.mark.parametrize(
    "address", ["127.0.0.1:1", "tcp://localhost:1", "tcp://[::1]:1", "tcp://127.0.0.2:1"]
)
def test_loopback_needs_no_tls(address):
    assert check_address(address, Settings()) is None


@pytest.mark.parametrize(
    ("address", "folder", "complaint"),
    [
        ("tcp://127.0.0.1.invalid:1", None, "off loopback"),
        ("tcp://[::]:1", None, "off loopback"),
        ("tcp://:1", None, "must be like"),
        (f"tcp://{ELSEWHERE}@127.0.0.1:1", None, "must be like"),
        ("tcp://127.0.0.1", None, "must be like"),
        ("tls://127.0.0.1:1", None, "needs a certificate"),
        ("tcp://127.0.0.1:1", "worker", "must start with tls://"),
        ("tls://127.0.0.1:1", ".", "Cannot use ca.pem"),
    ],
)
def test_a_bad_address_or_folder_is_explained(address, folder, complaint, tls):
    with pytest.raises(PfailError, match=complaint):
        check_address(address, Settings(tls_dir=folder and tls / folder))


def test_an_expired_certificate_is_explained(tmp_path):
    make_certificates(tmp_path, days=0)
    with pytest.raises(PfailError, match="expired"):
        check_address("tls://127.0.0.1:1", Settings(tls_dir=tmp_path / "worker"))


def test_keys_are_private_and_never_replaced(invoke, tmp_path):
    assert invoke("admin", "certificates", tmp_path).exit_code == 0
    keys = {path: path.read_text() for path in tmp_path.rglob("*.pem") if "PRIVATE" in path.read_text()}
    assert len(set(keys.values())) == len(PARTS)
    assert {stat.S_IMODE(path.stat().st_mode) for path in keys} == {0o600}
    with pytest.raises(PfailError, match="has a key"):
        invoke("admin", "certificates", tmp_path)
    assert invoke("admin", "certificates", tmp_path, "--if-missing").exit_code == 0
    assert keys == {path: path.read_text() for path in keys}


@pytest.mark.parametrize("resource", ["", "=2", "ccx=0", "ccx=nan", "ccx=many", "two words"])
def test_a_bad_resource_is_explained(resource, invoke):
    done = invoke("worker", "--scheduler", "tcp://127.0.0.1:1", "--resource", resource)
    assert done.exit_code == 2
    assert "NAME=N" in done.output


def test_a_solver_user_must_be_worth_having(invoke, tls):
    with pytest.raises(PfailError, match="needs TLS"):
        invoke("worker", "--scheduler", "tcp://127.0.0.1:1", "--solver-user", "nobody")
    for user, complaint in [("root", "neither root"), ("no such user", "There is no user")]:
        with pytest.raises(PfailError, match=complaint):
            invoke(
                "worker",
                "--scheduler=tls://127.0.0.1:1",
                "--solver-user",
                user,
                PFAIL_TLS_DIR=str(tls / "worker"),
            )


@pytest.fixture(scope="module")
def running(tls, tmp_path_factory):
    """A scheduler, its port and that of its health."""
    port, health = free_ports(2)
    log = tmp_path_factory.mktemp("scheduler") / "log"
    with Part(
        command("scheduler", "--port", port, "--health-port", health), log, PFAIL_TLS_DIR=tls / "scheduler"
    ) as part:
        wait_until(lambda: "PFAIL_SCHEDULER=" in log.read_text(), "the scheduler has started")
        yield part, port, health


def test_http_tells_nothing_but_health(running):
    with httpx.Client(base_url=f"http://127.0.0.1:{running[2]}", trust_env=False) as http:
        assert http.get("/health").text == "ok"
        assert set(http.get("/sitemap.json").json()["paths"]) == {"/health", "/sitemap.json"}
        for route in ("/info/main/logs.html", "/json/identity.json", "/metrics", "/status"):
            assert http.get(route).status_code == 404, route


def test_only_the_cluster_s_own_certificates_are_greeted(running, tls, tmp_path):
    def greeted(folder):
        context = ssl.create_default_context(cafile=tls / "worker/ca.pem")
        context.check_hostname = False
        if folder:
            context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
        with context.wrap_socket(socket.create_connection(("127.0.0.1", running[1]), 60)) as connection:
            try:
                return bool(connection.recv(1))
            except (ssl.SSLError, ConnectionError):
                return False

    make_certificates(tmp_path, days=1)
    assert [greeted(tls / "worker"), greeted(tmp_path / "worker"), greeted(None)] == [True, False, False]


def test_the_worker_of_a_slurm_job_joins_and_rejoins_with_its_slots_and_resources(running, tls, tmp_path):
    part, port, _ = running
    address, script = f"tls://127.0.0.1:{port}", tmp_path / "job.sh"
    script.write_text(
        job_script(
            address, "--tls-dir", tls / "worker", "--cores=2", "--", "--resource=ccx", "--resource=gb=8"
        )
    )

    def offered():
        with Client(
            address,
            security=security(Settings(tls_dir=tls / "coordinator")),
            set_as_default=False,
            timeout=60,
        ) as client:
            client.wait_for_workers(2, timeout=60)
            paths = client.run(lambda dask_worker: (dask_worker.local_directory, sys.path))
            assert not any(scratch in imported_from for scratch, imported_from in paths.values())
            return [
                (each["nthreads"], each["resources"]) for each in client.scheduler_info()["workers"].values()
            ]

    with Part(["bash", script], tmp_path / "log"):
        assert offered() == [(1, {"ccx": 1, "gb": 8})] * 2
        part.kill()
        part.start()
        assert offered() == [(1, {"ccx": 1, "gb": 8})] * 2

"""The service as it is deployed: PostgreSQL, TLS, two API processes, and a coordinator with a standby."""

import json
import socket
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import httpx
from distributed import Client

from pfail_services.cluster.certificates import make_certificates
from pfail_services.cluster.tls import security
from pfail_services.settings import Settings
from pfail_services.store import Store
from tests.support.commands import Part, Server, command, serving
from tests.support.waiting import wait_until

# Shared, because making a client takes far longer than a probe.
HTTP = httpx.Client(timeout=60, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def log_entries(log):
    return [json.loads(line) for line in log.read_text().split("\n")[:-1] if line.startswith("{")]


class CoordinatorPart(Part):
    def __init__(self, log, **environment):
        self._port = free_port()
        super().__init__(command("coordinator", "--port", self._port), log, **environment)

    def probe(self, path="/readyz"):
        """The status that it gives, or None if it does not answer."""
        with suppress(httpx.TransportError):
            url = f"http://127.0.0.1:{self._port}{path}"
            return HTTP.get(url).json()["status"]
        return None

    def wait_until(self, status):
        wait_until(lambda: self.probe() == status, f"the coordinator says {status}")


@dataclass
class Service:
    servers: list[Server]
    coordinators: list[CoordinatorPart]
    store: Store
    dask: Client
    api_logs: list

    def active_and_standby(self):
        def settled():
            found = {each.probe(): each for each in self.coordinators}
            return found.keys() == {"active", "standby"} and (found["active"], found["standby"])

        return wait_until(settled, "one coordinator is active and one stands by")


@contextmanager
def running_service(folder, database_url, slots, coordinators=2, **environment):
    port = free_port()
    make_certificates(folder / "tls", days=1)
    address = f"tls://127.0.0.1:{port}"

    def settings_of(part):
        return {
            "PFAIL_HOME": folder / part,
            "PFAIL_SCHEDULER": address,
            "PFAIL_TLS_DIR": folder / "tls" / part,
        }

    with ExitStack() as stack:
        start = stack.enter_context
        store = start(Store(database_url))
        for part, *options in (("scheduler", "--port", port), ("worker", "--workers", slots)):
            start(Part(command(part, *options), folder / f"{part}.log", **settings_of(part)))
        database = {"PFAIL_DATABASE_URL": database_url}
        parts = [
            start(
                CoordinatorPart(
                    folder / f"coordinator-{number}.log",
                    **settings_of("coordinator"),
                    **database,
                    **environment,
                )
            )
            for number in range(coordinators)
        ]
        servers, homes = [], [folder / "api-0", folder / "api-1"]
        for home in homes:
            home.mkdir()
            servers.append(
                start(serving(home, "--no-coordinator", PFAIL_ADMIN_TOKEN="open-sesame" * 4, **database))
            )
        tls = security(Settings(tls_dir=folder / "tls/coordinator"))
        dask = start(Client(address, security=tls, timeout=60, set_as_default=False))
        dask.wait_for_workers(slots, timeout=120)
        yield Service(servers, parts, store, dask, [home / "serve.log" for home in homes])

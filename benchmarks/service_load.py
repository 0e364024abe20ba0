"""How quickly the API answers on a busy service, and whether it stores each submission once. Takes two minutes.

python -m benchmarks.service_load
"""

import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import sqlalchemy as sa

import pfail
from pfail_schemas.access import NewToken
from pfail_schemas.api import DEFAULT_TEAM
from pfail_services.store.database import Database
from pfail_services.store.tables import results, studies
from tests.recovery.service import Service, running_service
from tests.recovery.solver import Solver
from tests.services.studies import formula
from tests.support.postgres import running_postgres
from tests.support.waiting import wait_until

RUNNING, STORED, SLOTS = 20, 10_000, 4
STUDY = formula().model_dump(mode="json", exclude_none=True)


class Load:
    """Clients that each send their next request as soon as the last is answered."""

    def __init__(self, service: Service) -> None:
        self._servers = service.servers
        self._secret = service.store.tokens.create(
            NewToken(team=DEFAULT_TEAM, name="load", role="member")
        ).token
        self._seconds: dict[str, list[float]] = defaultdict(list)

    def run(self, title: str, clients: int, turns: int, turn: Callable[[httpx.Client, int], None]) -> None:
        def work(client: int) -> None:
            with connections[client] as http:
                for number in range(client, turns, clients):
                    turn(http, number)

        headers = {"Authorization": f"Bearer {self._secret}"}
        urls = [f"{self._servers[client % 2].url}/api/v1" for client in range(clients)]
        connections = [
            httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) for url in urls
        ]
        self._seconds.clear()
        started = time.perf_counter()
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(work, range(clients)))
        print(f"{title}: {clients} clients, {time.perf_counter() - started:.1f} s")
        for kind, seconds in self._seconds.items():
            median, worst = 1000 * np.percentile(seconds, [50, 99])
            print(f"  {kind:8} {len(seconds):5} requests, median {median:4.0f} ms, 99% {worst:4.0f} ms")

    def read(self, http: httpx.Client, kind: str, path: str) -> None:
        self._time(kind, lambda: http.get(path))

    def submit(self, http: httpx.Client, name: str) -> None:
        body, headers = STUDY | {"name": name}, {"Idempotency-Key": name}
        self._time("submit", lambda: http.post("/studies", json=body, headers=headers))

    def _time(self, kind: str, send: Callable[[], httpx.Response]) -> None:
        started = time.perf_counter()
        send().raise_for_status()
        self._seconds[kind].append(time.perf_counter() - started)


def store_copies(database: Database, study_id: str) -> list[str]:
    ids = [f"{number:012x}" for number in range(STORED)]
    own = {"number", "id", "idempotency_key", "study_id", "arrays"}
    with database.write() as connection:
        for table, key, fixed in ((studies, "id", {}), (results, "study_id", {"arrays": b""})):
            row = connection.execute(sa.select(table).where(table.c[key] == study_id)).mappings().one()
            shared = {name: value for name, value in row.items() if name not in own} | fixed
            connection.execute(table.insert(), [shared | {key: each} for each in ids])
    return ids


def count_running(service: Service) -> int:
    return service.store.figures.studies(DEFAULT_TEAM).get((DEFAULT_TEAM, "running"), 0)


def measure(service: Service, database: Database, folder: Path) -> None:
    with pfail.Client(service.servers[0].url, service.servers[0].token) as client:
        (first := client.submit(STUDY)).wait(120)
        ids = store_copies(database, first.id)
        solver = Solver(folder, body="sleep 0.5", method="monte_carlo", max_calls=10_000)
        running = [client.submit(solver.path, seed=seed).id for seed in range(RUNNING)]
    wait_until(lambda: count_running(service) == RUNNING and len(solver.calls) > RUNNING, "all run", 120)
    load, before = Load(service), len(solver.calls)

    def browse(http: httpx.Client, number: int) -> None:
        load.read(http, "list", "/studies")
        load.read(http, "study", f"/studies/{running[number % RUNNING]}")
        load.read(http, "result", f"/studies/{ids[number * 31 % STORED]}/result")
        load.submit(http, f"mixed-{number}")

    load.run("Reads and submissions", 4, 300, browse)
    load.run("A burst", 20, 1000, lambda http, number: load.submit(http, f"burst-{number}"))
    load.run("A fifth sent again", 20, 200, lambda http, number: load.submit(http, f"burst-{5 * number + 1}"))
    with database.read() as connection:
        names = Counter(connection.scalars(sa.select(studies.c.name).where(studies.c.name.like("burst-%"))))
    assert names == Counter(f"burst-{number}" for number in range(1000))
    print(
        f"Each stored once. {count_running(service)} studies made {len(solver.calls) - before} runs meanwhile."
    )


def main() -> None:
    with running_postgres(durable=True) as postgres, tempfile.TemporaryDirectory() as name:
        url, folder = postgres.new_database(), Path(name)
        # One team takes at most half the engines, so the later submissions stay queued.
        with running_service(folder, url, SLOTS, coordinators=1, PFAIL_ENGINES=2 * RUNNING) as service:
            measure(service, Database(url), folder)


if __name__ == "__main__":
    main()

"""How teams share four workers, and what a job costs the coordinator. Takes about two minutes.

python -m benchmarks.fair_shares
"""

import itertools
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks.orchestration import report
from pfail_schemas.access import Team
from pfail_schemas.bundles import pack
from pfail_schemas.models import PythonModel
from pfail_schemas.study import Study
from pfail_services.cluster.admission import Admission, Applicant
from pfail_services.embedded import embedded_stack
from pfail_services.settings import Settings
from pfail_services.store import Store

SLOTS = 4
NEWCOMERS = [f"new-{number}" for number in range(5)]
# The solver keeps its own log, so that the figures do not rest on pfail's books.
SOLVER = """\
import time

def solve(x):
    start = time.time()
    time.sleep({seconds})
    with open({log!r}, "a") as log:
        print(start, time.time(), file=log)
    return {{"y": x}}
"""


class Bench:
    def __init__(self, store: Store, folder: Path) -> None:
        self.store, self._folder = store, folder

    @contextmanager
    def running(self, team: str, seconds: float, licences: dict[str, int] | None = None) -> Iterator[None]:
        """A new team keeps a study running. The block starts when its first run has ended."""
        log = self._folder / team
        (self._folder / "solver.py").write_text(SOLVER.format(seconds=seconds, log=str(log)))
        self.store.teams.create(Team(name=team))
        model = PythonModel(python="solver.py:solve", licences=licences)
        bundle = self.store.bundles.put(team, pack(model, self._folder))
        study = {
            "variables": {"x": {"dist": "normal", "mean": 0, "std": 1}},
            "model": model.model_copy(update={"bundle": bundle}),
            "limit_state": "9 - y",
            "method": "monte_carlo",
        }
        study_id = self.store.studies.submit(team, Study.model_validate(study)).id
        while not log.exists():
            assert (error := self.store.studies.get(team, study_id).error) is None, error
            time.sleep(0.1)
        yield
        self.store.studies.cancel(team, study_id)

    def runs(self, team: str) -> list[tuple[float, float]]:
        lines = (self._folder / team).read_text().splitlines()
        return [(float(start), float(end)) for start, end in map(str.split, lines)]

    def booked(self, team: str) -> float:
        return self.store.usage.cluster(team).teams[0].slot_seconds


def shares(bench: Bench, seconds: float = 40) -> None:
    teams = ("slow", "fast")
    before, opened = [bench.booked(team) for team in teams], time.time()
    time.sleep(seconds)
    held = [bench.booked(team) - earlier for team, earlier in zip(teams, before, strict=True)]
    time.sleep(1.5)  # The last runs are logged when they end.
    solving = [
        sum(max(0, min(end, opened + seconds) - max(start, opened)) for start, end in bench.runs(team))
        for team in teams
    ]
    report(
        f"the team with 1 s runs has {held[0] / sum(held):.1%} of the slot time and "
        f"{solving[0] / sum(solving):.1%} of the time in solvers; solvers fill "
        f"{sum(solving) / SLOTS / seconds:.1%} of the slots"
    )


def newcomers(bench: Bench) -> None:
    asked: list[tuple[str, bool]] = []
    admit = Admission.admit

    def watched(admission: Admission, applicant: Applicant, key: str) -> str | None:
        obstacle = admit(admission, applicant, key)
        asked.append((applicant.team, obstacle is None))
        return obstacle

    passed_by = []
    with patch.object(Admission, "admit", watched):
        for team in NEWCOMERS:
            with bench.running(team, 0.1):
                arrival = [name for name, _ in asked].index(team)
                passed_by.append(sum(admitted for _, admitted in asked[arrival : asked.index((team, True))]))
    report(f"slots given to others while each newcomer waited: {passed_by}")


def licences(bench: Bench) -> None:
    bench.store.licences.put("fe", 2)
    with bench.running("one", 0.3, {"fe": 1}), bench.running("two", 0.1, {"fe": 1}):
        time.sleep(10)
    runs = bench.runs("one") + bench.runs("two")
    changes = sorted(change for start, end in runs for change in ((start, 1), (end, -1)))
    most = max(itertools.accumulate(step for _, step in changes))
    report(f"a pool of 2: at most {most} of {len(runs)} runs at once")


def cost(bench: Bench) -> None:
    """Runs of 0.3 s go one to a job. The coordinator is this process."""
    with bench.running("alone", 0.3):
        runs, cpu = len(bench.runs("alone")), time.process_time()
        time.sleep(15)
        runs, cpu = len(bench.runs("alone")) - runs, time.process_time() - cpu
    report(
        f"a job of one run takes {cpu / runs * 1e3:.1f} ms of the coordinator's processor, over {runs} runs"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        settings = Settings(home=Path(name), database_url=None, scheduler=None)
        with embedded_stack(settings, workers=SLOTS, serve=True) as stack:
            bench = Bench(stack.store, Path(name))
            with bench.running("slow", 1), bench.running("fast", 0.1):
                time.sleep(3)  # Every worker loads both models.
                shares(bench)
                newcomers(bench)
            licences(bench)
            cost(bench)


if __name__ == "__main__":
    main()

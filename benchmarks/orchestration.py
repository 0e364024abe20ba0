"""How busy the slots are, and what pfail itself costs a run. Takes about twenty minutes.

python -m benchmarks.orchestration [slots] [cancel] [scale]
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from pfail._loading import source_of, with_bundle
from pfail_schemas.api import DEFAULT_TEAM, ENDED, Evaluation
from pfail_services.embedded import embedded_stack
from pfail_services.processes import is_running
from pfail_services.settings import Settings
from pfail_services.store import Store

SLOTS = 16
METHODS = ("monte_carlo", "moving_particles")
STUDY = {
    "variables": {
        "x": {"dist": "normal", "mean": 0, "std": 1},
        "pause": {"dist": "uniform", "lower": 0.5, "upper": 1.5},
    },
    "limit_state": "2 - y",
    "target_cov": 0.001,  # Out of reach, so that the budget sets the size.
}
FILES = {
    "sleeper.sh": "sleep {{ pause }}\necho '{\"y\": {{ x }} }' > outputs.json\n",
    "endless.sh": 'sleep 600 &\necho $! >> "$1"\nwait # {{ x }}\n',
    "instant.py": "def solve(x, pause):\n    return {'y': x}\n",
}
SLEEPER = {"command": "sh sleeper.sh", "templates": ["sleeper.sh"]}


class Bench:
    def __init__(self, store: Store, folder: Path) -> None:
        self.store, self.folder = store, folder
        self._seeds = itertools.count()

    def submit(self, model: dict[str, Any], method: str, calls: int) -> str:
        path = self.folder / "study.json"
        seed = next(self._seeds)  # No study reuses another's runs.
        path.write_text(
            json.dumps(STUDY | {"model": model, "method": method, "max_calls": calls, "seed": seed})
        )
        source = source_of(path)
        study, archive = with_bundle(source.parse(), source)
        self.store.bundles.put(DEFAULT_TEAM, archive or b"")
        return self.store.studies.submit(DEFAULT_TEAM, study).id

    def time(self, model: dict[str, Any], method: str, calls: int) -> tuple[str, float]:
        """The study's id, and the seconds from its submission to its result."""
        started, study_id = time.monotonic(), self.submit(model, method, calls)
        while (study := self.store.studies.get(DEFAULT_TEAM, study_id)).status not in ENDED:
            time.sleep(0.1)
        assert study.status == "finished", study.error
        return study_id, time.monotonic() - started

    def runs(self, study_id: str) -> list[Evaluation]:
        return list(self.store.evaluations.all(DEFAULT_TEAM, study_id))


def report(line: str) -> None:
    print(f"{line} (load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)", flush=True)


def slots(bench: Bench) -> None:
    """A slot counts as busy only while its solver sleeps. The workers have run the model before."""
    for method, calls in zip(METHODS, (2000, 5000), strict=True):
        cpu = time.process_time()
        study_id, seconds = bench.time(SLEEPER, method, calls)
        cpu, runs = time.process_time() - cpu, bench.runs(study_id)
        asleep = sum(map(_pause, runs))
        on_worker = sum(run.seconds for run in runs)
        report(
            f"{method}: {asleep / SLOTS / seconds:.1%} busy, {len(runs)} runs in {runs[-1].round} rounds and "
            f"{seconds:.0f} s; at best {_best_use(runs):.1%} with these rounds; a run takes "
            f"{cpu / len(runs) * 1e3:.1f} ms of the coordinator's processor, and "
            f"{(on_worker - asleep) / len(runs) * 1e3:.1f} ms on the worker besides its sleep"
        )


def _pause(run: Evaluation) -> float:
    pause = run.inputs["pause"]
    assert isinstance(pause, float)
    return pause


def _best_use(runs: list[Evaluation]) -> float:
    """What the same runs, in the order they started, would give if orchestration were free."""
    ends, round_ = [0.0] * SLOTS, 0
    for run in sorted(runs, key=lambda run: (run.round, run.ended_at.timestamp() - run.seconds)):
        if run.round != round_:
            ends, round_ = [max(ends)] * SLOTS, run.round
        ends[ends.index(min(ends))] += _pause(run)
    return sum(map(_pause, runs)) / SLOTS / max(ends)


def cancel(bench: Bench) -> None:
    log = bench.folder / "pids"
    log.touch()
    model = {"command": ["sh", "endless.sh", str(log)], "templates": ["endless.sh"]}
    study_id = bench.submit(model, "monte_carlo", 100)
    while len(pids := log.read_text().split()) < SLOTS:
        time.sleep(0.1)
    started = time.monotonic()
    bench.store.studies.cancel(DEFAULT_TEAM, study_id)
    while any(is_running(int(pid)) for pid in pids):
        time.sleep(0.01)
    report(f"cancel: the children of {SLOTS} solvers are gone in {time.monotonic() - started:.2f} s")


def scale(bench: Bench) -> None:
    """A model that takes no time, so that all of it is pfail's."""
    model = {"python": "instant.py:solve"}
    bench.time(model, "monte_carlo", 100)
    for method in METHODS:
        for calls in (10_000, 100_000):
            study_id, seconds = bench.time(model, method, calls)
            result = bench.store.studies.result(DEFAULT_TEAM, study_id)
            report(
                f"{method}: {seconds / result.calls * 1e3:.2f} ms a run over {result.calls:,} runs in "
                f"{result.rounds} rounds; `pfail resume` takes {_resume_seconds(bench, study_id):.1f} s"
            )


def _resume_seconds(bench: Bench, study_id: str) -> float:
    """A new process, from its start to the result."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PFAIL_")}
    started = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-m", "pfail", "resume", study_id, "--json"],
        env=environment | {"PFAIL_HOME": str(bench.folder)},
        capture_output=True,
        check=False,
    )
    result = json.loads(done.stdout)
    assert result["reused"] == result["calls"]
    return time.monotonic() - started


def main() -> None:
    parts = {"slots": (slots, SLOTS), "cancel": (cancel, SLOTS), "scale": (scale, 2)}
    for part, workers in (parts[name] for name in sys.argv[1:] or parts):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for file, text in FILES.items():
                (folder / file).write_text(text)
            settings = Settings(home=folder, database_url=None, scheduler=None)
            with embedded_stack(settings, workers=workers, serve=True) as stack:
                bench = Bench(stack.store, folder)
                _, seconds = bench.time(SLEEPER, "monte_carlo", 3 * workers)
                report(f"warming up: {seconds:.1f} s to start {workers} slots and make three runs in each")
                part(bench)


if __name__ == "__main__":
    main()

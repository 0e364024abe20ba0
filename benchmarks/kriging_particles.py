"""`kriging_particles` against table 1 of Perrin and Defaux (2019), and its coverage on other problems.

python -m benchmarks.kriging_particles {table,coverage} [--seeds N] [--problems NAME ...]
"""

import argparse
import json
from collections.abc import Iterator

import numpy as np

from benchmarks.catalogue import FOLDER, PROBLEMS
from benchmarks.trials import Setup, run_trial
from pfail_schemas.base import Interval
from pfail_schemas.result import Result

PF_INTERVAL = (8.0e-4, 9.1e-4)
TABLE_1 = {
    "sobol_first": [(8, 15), (0, 1), (0, 0)],
    "sobol_total": [(96, 99), (66, 91), (50, 83)],
    "robustness_individual": [(53, 64), (15, 23), (6, 11)],
    "robustness_total": [(67, 76), (24, 35), (10, 18)],
}
"""The "GP+MP" rows for x1, x2 and x3, in whole percents."""


def _index(result: Result, kind: str, row: int) -> tuple[float, Interval]:
    family, field = kind.split("_")
    found = result.sensitivity.model_dump()
    entry = (found["sobol"] if family == "sobol" else found["robustness"]["indices"])[row]
    return entry[field], entry[f"{field}_ci95"]


def table(seeds: int) -> Iterator[str]:
    problem, truths = PROBLEMS["polynomial"], json.loads((FOLDER / "indices.json").read_text())["polynomial"]
    settings = {"method": "kriging_particles", "max_calls": 50, "sensitivity": ["sobol", "robustness"]}
    results = [problem.solve_black_box(seed=seed, **settings) for seed in range(seeds)]
    yield f"Median calls {np.median([result.calls for result in results]):.0f}\n"
    yield "| Figure | Median | Paper | Inside | Intervals that hold the truth |\n|---|---|---|---|---|"
    pf = float(np.median([result.pf or 0 for result in results]))
    held = sum(r.ci95 is not None and r.ci95[0] <= problem.pf <= r.ci95[1] for r in results)
    yield f"| pf | {pf:.3g} | {PF_INTERVAL} | {PF_INTERVAL[0] <= pf <= PF_INTERVAL[1]} | {held} of {seeds} |"
    for kind, rows in TABLE_1.items():
        for row, (low, high) in enumerate(rows):
            values, intervals = zip(*(_index(result, kind, row) for result in results), strict=True)
            median, truth = 100 * float(np.median(values)), truths[kind][f"x{row + 1}"]
            # The reference has an error of 0.003 itself.
            held = sum(start - 0.003 <= truth <= end + 0.003 for start, end in intervals)
            inside = low <= round(median) <= high
            yield f"| {kind} x{row + 1} | {median:.1f} | {low} to {high} | {inside} | {held} of {seeds} |"


def coverage(seeds: int, names: list[str]) -> Iterator[str]:
    yield "| Problem | Median calls | Rms error | Intervals that hold pf | Converged | CPU s |"
    yield "|---|---|---|---|---|---|"
    for name in names:
        trials = [run_trial(Setup("kriging_particles", max_calls=200), name, seed) for seed in range(seeds)]
        yield (
            f"| {name} | {np.median([trial.calls for trial in trials]):.0f} "
            f"| {np.sqrt(np.mean([trial.error**2 for trial in trials])):.1%} "
            f"| {sum(trial.covered for trial in trials)} of {seeds} "
            f"| {sum(trial.converged for trial in trials)} | {np.median([trial.cpu for trial in trials]):.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", choices=["table", "coverage"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--problems", nargs="+", default=["four_branch", "oscillator", "roof_truss", "rp110"])
    asked = parser.parse_args()
    for line in table(asked.seeds) if asked.sweep == "table" else coverage(asked.seeds, asked.problems):
        print(line, flush=True)


if __name__ == "__main__":
    main()

"""The Sobol and robustness indices against their references: `python -m benchmarks.indices --help`."""

import argparse
import json
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean, median
from typing import Any, NamedTuple

from benchmarks.catalogue import FOLDER, PROBLEMS, Problem
from pfail_engine.analysis import analyse
from pfail_engine.determinism import random_stream
from pfail_engine.findings import Findings
from pfail_engine.runs import Runs
from pfail_engine.sensitivity.indices import with_indices
from pfail_schemas.base import Interval
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.result import Sensitivity

REFERENCES = json.loads((FOLDER / "indices.json").read_text())
REFERENCE_ERROR = 0.003
KINDS = ("sobol_first", "sobol_total", "robustness_individual", "robustness_total", "delta")


class Figure(NamedTuple):
    kind: str
    variable: str
    value: float | None
    ci95: Interval | None


def figures(found: Sensitivity) -> Iterator[Figure]:
    assert found.sobol and found.robustness
    for row in found.sobol:
        yield Figure("sobol_first", row.variable, row.first, row.first_ci95)
        yield Figure("sobol_total", row.variable, row.total, row.total_ci95)
    for each in found.robustness.indices:
        yield Figure("robustness_individual", each.variable, each.individual, each.individual_ci95)
        yield Figure("robustness_total", each.variable, each.total, each.total_ci95)
    yield Figure("delta", "", found.robustness.delta, found.robustness.delta_ci95)


def indices(problem: Problem, formula: bool, **settings: Any) -> tuple[Sensitivity, float]:
    """The indices of one study, and the CPU seconds that they took once pf was known."""
    g = problem.limit_state()
    study = (problem.study if formula else problem.black_box)(sensitivity=[], **settings)
    done = analyse(study, None if formula else lambda asked: Runs({"margin": g(asked.inputs)}))
    start = time.process_time()
    findings = Findings.of(study, done.result, done.arrays)
    found = with_indices(findings, SensitivityRequest(), random_stream(study.seed))
    return found, time.process_time() - start


def score(name: str, kind: str, found: list[Figure]) -> str:
    """The rms error of the worst variable, and the share of intervals that hold the reference."""
    errors, held = defaultdict(list), []
    # The allowance is for indices; delta is an order of magnitude smaller, and so is its rounding.
    slack = REFERENCE_ERROR / 10 if kind == "delta" else REFERENCE_ERROR
    for _, variable, value, ci95 in found:
        truth = REFERENCES[name][kind] if kind == "delta" else REFERENCES[name][kind][variable]
        if value is not None and ci95:
            errors[variable].append((value - truth) ** 2)
            held.append(ci95[0] - slack <= truth <= ci95[1] + slack)
    if not held:
        return "not given"
    missing = f", {len(found) - len(held)} not given" if len(held) < len(found) else ""
    return f"{math.sqrt(max(map(fmean, errors.values()))):.4f} ({fmean(held):.0%}{missing})"


def medians(found: list[Figure]) -> str:
    values = defaultdict(list)
    for figure in found:
        if figure.value is not None:
            values[figure.variable].append(figure.value)
    return ", ".join(f"{median(each):.3f}" for each in values.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(REFERENCES), help="others are only timed")
    parser.add_argument("--method", default="auto", help="a name, or a method with options as JSON")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--target-cov", type=float, default=0.05)
    parser.add_argument("--formula", action="store_true", help="show the formula instead of a black box")
    parser.add_argument("--medians", action="store_true", help="add a row with each index's median")
    asked = parser.parse_args()
    method = json.loads(asked.method) if asked.method.startswith("{") else asked.method
    print(f"| Problem | {' | '.join(KINDS)} | By | CPU s |\n{'| --- ' * (len(KINDS) + 3)}|")
    for name in asked.problems:
        runs = [
            indices(PROBLEMS[name], asked.formula, method=method, seed=seed, target_cov=asked.target_cov)
            for seed in range(asked.seeds)
        ]
        by_kind = {k: [f for found, _ in runs for f in figures(found) if f.kind == k] for k in KINDS}
        cells = [score(name, *each) if name in REFERENCES else "–" for each in by_kind.items()]
        by = ", ".join(sorted({row.by for found, _ in runs for row in found.sobol or []}))
        print(f"| {name} | {' | '.join(cells)} | {by} | {max(cpu for _, cpu in runs):.2f} |", flush=True)
        if asked.medians:
            print(f"| medians | {' | '.join(map(medians, by_kind.values()))} | | |")


if __name__ == "__main__":
    main()

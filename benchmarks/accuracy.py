"""Run methods over problems and seeds, and print their cost and error against the known answers.

python -m benchmarks.accuracy --methods meta_is --problems roof_truss --seeds 30 --target-cov 0.02
"""

import argparse
import json
import math
import time
from dataclasses import dataclass
from statistics import fmean, median, stdev

from benchmarks.catalogue import PROBLEMS, Problem
from pfail_schemas.result import Result


@dataclass(frozen=True)
class Trial:
    problem: Problem
    result: Result
    cpu: float

    @property
    def error(self) -> float:
        return (self.result.pf or 0.0) / self.problem.pf - 1

    @property
    def covered(self) -> bool:
        low, high = self.result.ci95 or (math.inf, -math.inf)
        return low <= self.problem.pf <= high

    @property
    def gradient_covered(self) -> list[bool]:
        hits = []
        for row in self.result.sensitivity.gradient or []:
            truth = self.problem.gradient.get(row.variable, {}).get(row.parameter)
            if truth and row.value is not None and row.std_error is not None:
                hits.append(abs(row.value - truth[0]) <= 1.96 * math.hypot(row.std_error, truth[1]))
        return hits


def run_trial(problem: Problem, **overrides: object) -> Trial:
    started = time.process_time()
    result = problem.solve(**overrides)
    return Trial(problem, result, time.process_time() - started)


def row(label: str, trials: list[Trial]) -> str:
    errors = [trial.error for trial in trials]
    hits = [hit for trial in trials for hit in trial.gradient_covered]
    cells = [
        label,
        f"{median(trial.result.calls for trial in trials):,.0f}",
        f"{median(trial.result.rounds for trial in trials):,.0f}",
        f"{math.sqrt(fmean(error**2 for error in errors)):.1%}",
        f"{median(trial.result.cov or math.inf for trial in trials):.1%}",
        f"{fmean(errors):+.1%} ± {stdev(errors) / math.sqrt(len(errors)):.1%}" if len(errors) > 1 else "",
        f"{fmean(trial.covered for trial in trials):.0%}",
        f"{fmean(hits):.0%}" if hits else "",
        f"{fmean(trial.result.converged for trial in trials):.0%}",
        f"{median(trial.cpu for trial in trials):.2f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--options", type=json.loads, default={}, help="the methods' options, as JSON")
    parser.add_argument("--problems", nargs="+", default=list(PROBLEMS), choices=PROBLEMS, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--target-cov", type=float, default=0.05)
    parser.add_argument("--max-calls", type=int)
    arguments = parser.parse_args()
    print(
        "| Run | Calls | Rounds | Rms error | C.o.v. | Bias | Coverage | Of gradients | Converged | CPU s |"
    )
    print("|---" * 10 + "|")
    for method in arguments.methods:
        settings = {
            "method": {"name": method, **arguments.options},
            "target_cov": arguments.target_cov,
            "max_calls": arguments.max_calls,
        }
        for name in arguments.problems:
            trials = [run_trial(PROBLEMS[name], seed=seed, **settings) for seed in range(arguments.seeds)]
            print(row(f"{method}, {name}", trials), flush=True)


if __name__ == "__main__":
    main()

"""One method on one problem with one seed: running it, and keeping it in a file of JSON lines."""

import json
import math
import resource
import sys
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from benchmarks import rivals
from benchmarks.catalogue import PROBLEMS, Problem
from benchmarks.further import FURTHER
from benchmarks.rivals.black_box import BlackBox
from pfail_engine.determinism import one_blas_thread
from pfail_schemas.result import Result

ALL_PROBLEMS = PROBLEMS | FURTHER


@dataclass(frozen=True)
class Setup:
    """A method and its settings. Only the target and the time limit apply to a rival."""

    method: str
    target_cov: float = 0.05
    options: dict[str, Any] = field(default_factory=dict)
    max_calls: int | None = None
    formula: bool = False
    time_limit: float = 120.0

    @property
    def is_rival(self) -> bool:
        return self.method in rivals.RIVALS

    @property
    def overrides(self) -> dict[str, Any]:
        budget = {} if self.max_calls is None else {"max_calls": self.max_calls}
        return {"method": {"name": self.method, **self.options}, "target_cov": self.target_cov, **budget}

    @property
    def label(self) -> str:
        """Tells apart the setups whose trials must not be pooled."""
        settings = {} if self.target_cov == Setup.target_cov else {"target_cov": self.target_cov}
        if not self.is_rival:
            settings |= self.options | {"max_calls": self.max_calls, "formula": self.formula or None}
        stated = ", ".join(f"{key}={value}" for key, value in sorted(settings.items()) if value is not None)
        return f"{self.method} ({stated})" if stated else self.method


@dataclass(frozen=True)
class Trial:
    method: str
    problem: str
    dimension: int
    truth: float
    seed: int
    cpu: float
    megabytes: float
    """The peak of the process so far, which has run no other method."""
    calls: int
    rounds: int
    pf: float | None = None
    cov: float | None = None
    ci95: tuple[float, float] | None = None
    converged: bool = False
    failure: str | None = None
    """Why there is no pf."""
    warnings: list[str] = field(default_factory=list)
    gradient_covered: list[bool] = field(default_factory=list)
    elasticity_errors: list[float] = field(default_factory=list)
    """Relative, by each mean whose true elasticity is known and is not zero."""

    @property
    def error(self) -> float:
        return (self.pf or 0.0) / self.truth - 1

    @property
    def factor(self) -> float:
        return max(self.pf / self.truth, self.truth / self.pf) if self.pf else math.inf

    @property
    def covered(self) -> bool:
        return self.ci95 is not None and self.ci95[0] <= self.truth <= self.ci95[1]


def run_trial(setup: Setup, name: str, seed: int) -> Trial:
    problem = ALL_PROBLEMS[name]
    if setup.is_rival:
        rivals.load(setup.method)  # the import is no part of its time
    started = time.process_time()
    found = (_run_rival if setup.is_rival else _run_ours)(setup, problem, seed)
    cpu = time.process_time() - started
    return Trial(setup.label, name, problem.dimension, problem.pf, seed, cpu, _peak_megabytes(), **found)


def save(trial: Trial, path: Path) -> None:
    with path.open("a") as file:
        file.write(json.dumps(asdict(trial)) + "\n")


def load(paths: Iterable[Path]) -> list[Trial]:
    return [Trial(**json.loads(line)) for path in paths for line in path.read_text().splitlines()]


def _run_rival(setup: Setup, problem: Problem, seed: int) -> dict[str, Any]:
    g = BlackBox(problem, setup.time_limit)
    try:
        with one_blas_thread():
            found = asdict(rivals.load(setup.method)(g, seed, setup.target_cov))
    except Exception as error:  # each library gives up with exceptions of its own choice
        found = {"failure": "out of time" if g.out_of_time else f"{type(error).__name__}: {error}"[:200]}
    return found | {"calls": g.calls, "rounds": g.rounds}


def _run_ours(setup: Setup, problem: Problem, seed: int) -> dict[str, Any]:
    solve = problem.solve if setup.formula and problem.function is None else problem.solve_black_box
    result = solve(seed=seed, **setup.overrides)
    return result.model_dump(include={"calls", "rounds", "pf", "cov", "ci95", "converged"}) | {
        "failure": None if result.pf is not None else "no estimate",
        "warnings": [notice.code for notice in result.warnings],
        **_judge_gradient(problem, result),
    }


def _judge_gradient(problem: Problem, result: Result) -> dict[str, list]:
    covered, errors = [], []
    for row in result.sensitivity.gradient or []:
        known = problem.gradient.get(row.variable, {}).get(row.parameter)
        if not (known and result.pf) or row.value is None or row.std_error is None:
            continue
        truth, truth_error = known
        covered.append(abs(row.value - truth) <= 1.96 * math.hypot(row.std_error, truth_error))
        if row.parameter == "mean" and row.elasticity and abs(truth) > 10 * truth_error:
            # The mean itself cancels in the ratio of two elasticities.
            errors.append((row.value / result.pf) / (truth / problem.pf) - 1)
    return {"gradient_covered": covered, "elasticity_errors": errors}


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

"""The three sampling updates against Fujita and Rackwitz (1988), and on the problems with known answers.

python -m benchmarks.updating {coverage,calls,problems} [--seeds N]
"""

import argparse
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.catalogue import PROBLEMS
from pfail_engine.analysis import analyse
from pfail_schemas.reading import StudySource
from pfail_schemas.result import Result

METHODS: dict[str, dict[str, Any]] = {
    "A": {"name": "importance_sampling"},
    "B": {"name": "line_sampling"},
    "C": {"name": "curvature_sampling"},
    "C, eq. 12": {"name": "curvature_sampling", "surface_probability": "exact"},
}
CASES = list(product(("upper", "lower"), (2, 5, 10, 20), (1e-2, 1e-4, 1e-6)))
TABLE_3 = {
    ("upper", "A"): (0.0768, 2160),
    ("upper", "B"): (0.0765, 1260),
    ("upper", "C"): (0.0777, 370),
    ("lower", "A"): (0.0306, 7060),
    ("lower", "B"): (0.0302, 6060),
    ("lower", "C"): (0.0311, 370),
}
"""The paper's coefficient of variation and calls, for five variables and pf = 0.01."""


def solve_gamma(tail: str, size: int, pf: float, method: str, **settings: Any) -> Result:
    """A sum of exponentials, whose law is gamma (eq. 14)."""
    upper, lower = float(stats.gamma.isf(pf, size)), float(stats.gamma.ppf(pf, size))
    study = {
        "variables": {"x": {"dist": "exponential", "mean": 1, "size": size}},
        "limit_state": f"{upper} - sum(x)" if tail == "upper" else f"sum(x) - {lower}",
        "method": METHODS[method],
        "sensitivity": [],
    }
    return analyse(StudySource.from_data(study | settings).parse()).result


def covers(result: Result, truth: float) -> bool:
    return result.ci95 is not None and result.ci95[0] <= truth <= result.ci95[1]


def coverage(seeds: int) -> Iterator[str]:
    yield "| Method | Mean pf / truth | Coverage | Converged | Median calls |\n|---|---|---|---|---|"
    for method in METHODS:
        # No two runs share a seed, so that their errors are independent.
        runs = [(solve_gamma(*case, method, seed=seed), case[2]) for seed, case in enumerate(CASES * seeds)]
        ratios = np.array([(result.pf or 0) / pf for result, pf in runs])
        yield (
            f"| {method} | {ratios.mean():.4f} ± {stats.sem(ratios):.4f} "
            f"| {np.mean([covers(*run) for run in runs]):.1%} "
            f"| {sum(result.converged for result, _ in runs)} of {len(runs)} "
            f"| {np.median([result.calls for result, _ in runs]):,.0f} |"
        )


def calls(seeds: int) -> Iterator[str]:
    yield "| Tail | Method | Target | Paper's calls | Median calls | Of which sampling | True c.o.v. |"
    yield "|---|---|---|---|---|---|---|"
    for (tail, letter), (cov, published) in TABLE_3.items():
        for method in (name for name in METHODS if name.startswith(letter)):
            results = [solve_gamma(tail, 5, 0.01, method, target_cov=cov, seed=seed) for seed in range(seeds)]
            error = np.sqrt(np.mean([((result.pf or 0) / 0.01 - 1) ** 2 for result in results]))
            sampling = np.median([result.details.model_dump()["sampling_calls"] for result in results])
            yield (
                f"| {tail} | {method} | {cov:.2%} | {published:,} "
                f"| {np.median([result.calls for result in results]):,.0f} | {sampling:,.0f} | {error:.1%} |"
            )


def problems(seeds: int) -> Iterator[str]:
    yield f"| Problem | {' | '.join(METHODS)} |\n|---|{'---|' * len(METHODS)}"
    for name, problem in PROBLEMS.items():
        cells = [
            _verdict(
                [
                    problem.solve_black_box(method=method, seed=seed, max_calls=30_000, sensitivity=[])
                    for seed in range(seeds)
                ],
                problem.pf,
            )
            for method in METHODS.values()
        ]
        yield f"| {name} | {' | '.join(cells)} |"


def _verdict(results: list[Result], truth: float) -> str:
    """The mean pf over the truth, the median calls, and the runs that went badly."""
    ratio = np.mean([result.pf or 0 for result in results]) / truth
    text = f"{ratio:.2f} in {np.median([result.calls for result in results]):,.0f}"
    wrong = sum(
        bool(r.converged and r.pf and r.cov and abs(np.log(r.pf / truth)) > 3.5 * r.cov) for r in results
    )
    if wrong:
        text += f", **{wrong} converged yet wrong**"
    if unsure := [result for result in results if not result.converged]:
        codes = sorted({warning.code for result in unsure for warning in result.warnings})
        text += f", {len(unsure)} not converged ({', '.join(codes)})"
    return text


def main() -> None:
    sweeps = {sweep.__name__: sweep for sweep in (coverage, calls, problems)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", choices=sweeps)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for line in sweeps[arguments.sweep](arguments.seeds):
        print(line, flush=True)


if __name__ == "__main__":
    main()

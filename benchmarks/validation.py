"""The examples of the five source papers, beside our figures and the truth: the tables of docs/validation.md.

python -m benchmarks.validation [TABLE ...]

Each figure is from one run on a black box, with seed 0.
"""

import argparse
import json
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from scipy import stats

from benchmarks.catalogue import FOLDER, PROBLEMS
from benchmarks.indices import figures
from pfail_schemas.result import Result

Row = list[str]


class Published(NamedTuple):
    problem: str
    method: str
    target_cov: float
    pf: float
    calls: int | None


PF = {
    "dubourg": [
        Published("resistance_load", "meta_is", 0.05, 1.07e-5, 132),
        Published("roof_truss", "meta_is", 0.02, 9.54e-3, 134),
        Published("four_branch", "meta_is", 0.05, 2.75e-3, 564),
    ],
    "proppe": [
        Published("roof_truss", "moving_particles", 0.05, 9.37e-3, None),
        Published("portal_frame", "moving_particles", 0.05, 1.82e-2, None),
        Published("reciprocal_sum_100", "moving_particles", 0.069, 1.35e-3, None),
        Published("reciprocal_sum_100_correlated", "moving_particles", 0.024, 0.336, None),
    ],
    "murangira": [
        Published("lognormal_sum_2", "meta_isdr", 0.02, 4.94e-3, 518),
        Published("lognormal_sum_50", "meta_isdr", 0.02, 1.85e-3, 1026),
        Published("lognormal_sum_100", "meta_isdr", 0.02, 1.71e-3, 1783),
    ],
    "perrin": [
        Published("polynomial", "kriging_particles", 0.05, 8.5e-4, 50),
        Published("oscillator", "kriging_particles", 0.05, 3.7e-3, None),
    ],
}
FORM_PF = {
    "resistance_load": 1.20e-5,
    "roof_truss": 7.58e-3,
    "four_branch": 1.35e-3,
    "lognormal_sum_2": 3.81e-3,
    "lognormal_sum_50": 1.54e-3,
    "lognormal_sum_100": 3.74e-5,
}
DERIVATIVES = {
    ("dubourg", "resistance_load"): {"R": (-3.40e-5, 1.04e-4), "S": (3.37e-5, 1.03e-4)},
    ("dubourg", "four_branch"): {"x1": (-5.84e-5, 1.39e-2), "x2": (-4.24e-4, 1.53e-2)},
    ("proppe", "portal_frame"): {
        "M1": (-0.0387, 0.0177),
        "M2": (-0.0236, 0.0195),
        "M3": (-0.038, 0.0171),
        "S": (0.1132, 0.2318),
    },
    ("proppe", "reciprocal_sum_100"): {"x": (4.44e-2, 1.32e-2)},
    ("proppe", "reciprocal_sum_100_correlated"): {"x": (0.514, 0.156)},
}
"""By each variable's mean and standard deviation."""
TRUSS_ELASTICITIES = {
    "q": {"mean": (23.30, 23.5), "std": (2.06, 2.4)},
    "l": {"mean": (54.24, 51.9), "std": (0.07, 0.2)},
    "As": {"mean": (-19.65, -19.6), "std": (1.49, 1.3)},
    "Ac": {"mean": (-5.82, -9.1), "std": (0.41, 1.3)},
    "Es": {"mean": (-20.15, -19.5), "std": (1.49, 1.3)},
    "Ec": {"mean": (-11.33, -8.0), "std": (0.80, 0.2)},
}
"""Dubourg and Sudret's "Meta-IS #1", and Proppe's."""
BETAS = {
    "exponential_upper_5": (2.889, 2.101, 2.335, 2.397, 2.295),
    "exponential_lower_5": (1.684, 2.299, 2.381, 2.301, 2.329),
    "exponential_upper_20": (6.078, 4.254, 5.233, 4.963, 4.737),
    "exponential_lower_20": (3.228, 4.662, 5.003, 4.861, 4.765),
}
BETA_METHODS = ("form", "sorm", "importance_sampling", "line_sampling", "curvature_sampling")
TOTAL_INDICES = {
    "polynomial": [(96, 99), (66, 91), (50, 83)],
    "oscillator": [(14, 36), (10, 33), (10, 33), (89, 98), (21, 71), (12, 31)],
}
"""Perrin and Defaux's "GP+MP" intervals of the total Sobol indices, in percent."""


@cache
def solve(problem: str, method: str, target_cov: float = 0.05) -> Result:
    sensitivity = ["sobol", "robustness"] if method == "kriging_particles" else ["gradient"]
    return PROBLEMS[problem].solve_black_box(method=method, target_cov=target_cov, sensitivity=sensitivity)


def as_published(paper: str, problem: str) -> Result:
    """With the paper's method and c.o.v."""
    example = next(example for example in PF[paper] if example.problem == problem)
    return solve(problem, example.method, example.target_cov)


def gradient_entry(result: Result, variable: str, parameter: str) -> dict[str, Any]:
    entries = result.sensitivity.model_dump()["gradient"]
    return next(each for each in entries if (each["variable"], each["parameter"]) == (variable, parameter))


def true_derivative(problem: str, variable: str, parameter: str) -> float:
    if known := PROBLEMS[problem].gradient:
        return known[variable][parameter][0]
    # The reciprocal sums fail where the sum of 100 normals exceeds 30.
    beta = stats.norm.isf(PROBLEMS[problem].pf)
    return stats.norm.pdf(beta) * beta * (100 / 30 if parameter == "mean" else 1)


def probabilities() -> Iterator[Row]:
    yield ["Problem", "Method", "Target", "Paper", "Its calls", "Ours", "Our calls", "Truth"]
    for paper, examples in PF.items():
        for name, method, target_cov, pf, calls in examples:
            ours = as_published(paper, name)
            error = f"± {ours.cov:.1%}{'' if ours.converged else ', not converged'}"
            published = [f"{pf:.2e}", f"{calls:,}" if calls else ""]
            found = [f"{ours.pf:.2e} {error}", f"{ours.calls:,}", f"{PROBLEMS[name].pf:.3e}"]
            yield [f"`{name}`", f"`{method}`", f"{target_cov:.1%}", *published, *found]


def form() -> Iterator[Row]:
    yield ["Problem", "Paper's FORM", "Our `form`", "True pf"]
    for name, pf in FORM_PF.items():
        yield [f"`{name}`", f"{pf:.2e}", f"{solve(name, 'form').pf:.2e}", f"{PROBLEMS[name].pf:.2e}"]


def derivatives() -> Iterator[Row]:
    yield ["Problem", "By", "Paper", "Ours", "Truth"]
    for (paper, name), variables in DERIVATIVES.items():
        for variable, published in variables.items():
            for parameter, value in zip(("mean", "std"), published, strict=True):
                entry = gradient_entry(as_published(paper, name), variable, parameter)
                ours = f"{entry['value']:.2e} ± {entry['std_error']:.0e}"
                truth = true_derivative(name, variable, parameter)
                yield [f"`{name}`", f"{variable}, {parameter}", f"{value:.2e}", ours, f"{truth:.2e}"]


def elasticities() -> Iterator[Row]:
    yield ["By", "Dubourg and Sudret", "Our `meta_is`", "Proppe", "Our `moving_particles`", "Truth"]
    truss = PROBLEMS["roof_truss"]
    for variable, parameters in TRUSS_ELASTICITIES.items():
        stated = truss.study().variables[variable]
        sizes = {"mean": stated.mean, "std": stated.std or stated.cov * stated.mean}
        for parameter, published in parameters.items():
            cells = []
            for paper, value in zip(("dubourg", "proppe"), published, strict=True):
                entry = gradient_entry(as_published(paper, truss.name), variable, parameter)
                cells += [f"{value:g}", f"{entry['elasticity']:.2f}"]
            truth = true_derivative(truss.name, variable, parameter) * sizes[parameter] / truss.pf
            yield [f"{variable}, {parameter}", *cells, f"{truth:.2f}"]


def betas() -> Iterator[Row]:
    yield ["Problem", *(f"`{method}`" for method in BETA_METHODS), "Truth"]
    for name, published in BETAS.items():
        pairs = zip(BETA_METHODS, published, strict=True)
        cells = [f"{solve(name, method).beta:.3f} ({beta:.3f})" for method, beta in pairs]
        yield [f"`{name}`", *cells, f"{stats.norm.isf(PROBLEMS[name].pf):.3f}"]


def indices() -> Iterator[Row]:
    kinds = ("sobol_total", "sobol_first", "robustness_individual", "robustness_total")
    yield [
        "Problem",
        "Input",
        "Paper's total",
        "Total",
        "First-order",
        "Individual robustness",
        "Total robustness",
    ]
    truths = json.loads((FOLDER / "indices.json").read_text())
    for name, intervals in TOTAL_INDICES.items():
        ours = {each[:2]: each.value for each in figures(as_published("perrin", name).sensitivity)}
        for variable, (low, high) in zip(truths[name]["sobol_total"], intervals, strict=True):
            cells = [f"{100 * ours[k, variable]:.1f} ({100 * truths[name][k][variable]:.1f})" for k in kinds]
            yield [f"`{name}`", variable, f"{low} to {high}", *cells]


def markdown(rows: Iterable[Row]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *body])


def main() -> None:
    tables = {
        each.__name__: each for each in (probabilities, form, derivatives, elasticities, betas, indices)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}; all by default")
    asked = parser.parse_args().tables or list(tables)
    if unknown := set(asked) - set(tables):
        parser.error(f"there is no table {', '.join(sorted(unknown))}")
    for name in asked:
        print(markdown(tables[name]()), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

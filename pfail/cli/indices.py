"""Sobol and robustness indices as people read them."""

from pfail.cli.output import MOST_ROWS, plain, print_reasons, ranking, stdout
from pfail_schemas.base import Interval
from pfail_schemas.indices import Robustness, SobolIndex

_SOBOL_LEGEND = (
    "Share of the failure indicator's variance: alone (first) and with others (total); 95% intervals."
)


def print_sobol(indices: list[SobolIndex]) -> None:
    made = ranking(len(indices), "Sobol index", "first", "total", "from")
    for index in sorted(indices, key=lambda each: -(each.total or each.first or 0))[:MOST_ROWS]:
        first, total = _share(index.first, index.first_ci95), _share(index.total, index.total_ci95)
        made.add_row(plain(index.variable), first, total, index.by.replace("_", " "))
    stdout.print("", made, plain(_SOBOL_LEGEND, "dim"), sep="\n")
    print_reasons("Sobol index missing", [(index.variable, index.reason) for index in indices])


def print_robustness(robustness: Robustness) -> None:
    if robustness.indices:
        made = ranking(len(robustness.indices), "robustness index", "individual", "total")
        for index in sorted(robustness.indices, key=lambda each: -each.total)[:MOST_ROWS]:
            individual = _share(index.individual, index.individual_ci95)
            made.add_row(plain(index.variable), individual, _share(index.total, index.total_ci95))
        legend = (
            f"With every mean and standard deviation off by up to {_share(robustness.delta, robustness.delta_ci95)} "
            f"in standard space, pf may grow by a factor of {_share(robustness.factor, robustness.factor_ci95)}. "
            "The indices share out that growth."
        )
        stdout.print("", made, plain(legend, "dim"), sep="\n")
    if robustness.reason:
        stdout.print(plain(f"\nRobustness: {robustness.reason}"))


def _share(value: float | None, interval: Interval | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" + (" ({:.3f} to {:.3f})".format(*interval) if interval else "")

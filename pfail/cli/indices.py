"""Sobol and robustness indices as people read them."""

from pfail.cli.output import MOST_ROWS, plain, print_reasons, ranking, stdout
from pfail_schemas.indices import Robustness, SobolIndex
from pfail_services.reports.wording import SOBOL_LEGEND, robustness_legend, share


def print_sobol(indices: list[SobolIndex]) -> None:
    made = ranking(len(indices), "Sobol index", "first", "total", "from")
    for index in sorted(indices, key=lambda each: -(each.total or each.first or 0))[:MOST_ROWS]:
        first, total = share(index.first, index.first_ci95), share(index.total, index.total_ci95)
        made.add_row(plain(index.variable), first, total, index.by.replace("_", " "))
    stdout.print("", made, plain(SOBOL_LEGEND, "dim"), sep="\n")
    print_reasons("Sobol index missing", [(index.variable, index.reason) for index in indices])


def print_robustness(robustness: Robustness) -> None:
    if robustness.indices:
        made = ranking(len(robustness.indices), "robustness index", "individual", "total")
        for index in sorted(robustness.indices, key=lambda each: -each.total)[:MOST_ROWS]:
            individual = share(index.individual, index.individual_ci95)
            made.add_row(plain(index.variable), individual, share(index.total, index.total_ci95))
        stdout.print("", made, plain(robustness_legend(robustness), "dim"), sep="\n")
    if robustness.reason:
        stdout.print(plain(f"\nRobustness: {robustness.reason}"))

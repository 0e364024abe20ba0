"""Derivatives and indices as people read them."""

from collections import defaultdict

from rich.table import Table

from pfail.cli.indices import print_robustness, print_sobol
from pfail.cli.output import MOST_ROWS, plain, print_reasons, ranking, stdout, table
from pfail_schemas.result import (
    CopulaDerivative,
    CorrelationDerivative,
    Derivative,
    Sensitivity,
)
from pfail_services.reports.wording import elasticity, number

_LEGEND = (
    "Elasticity: % change of pf for 1% more of the parameter, ± one standard error.\n"
    "Scaled: change of ln pf as the mean rises by one standard deviation."
)


def print_sensitivity(sensitivity: Sensitivity) -> None:
    gradient = sensitivity.gradient or []
    correlations = sensitivity.correlation_gradient or []
    copulas = sensitivity.copula_gradient or []
    if any(derivative.value is not None for derivative in gradient):
        stdout.print("", _variables(gradient), plain(_LEGEND, "dim"), sep="\n")
    if any(derivative.value is not None for derivative in correlations):
        stdout.print("", _correlations(correlations), sep="\n")
    if any(derivative.value is not None for derivative in copulas):
        stdout.print("", _copulas(copulas), sep="\n")
    print_reasons("No derivative", [(each.variable, each.reason) for each in gradient])
    if sensitivity.sobol:
        print_sobol(sensitivity.sobol)
    if sensitivity.robustness:
        print_robustness(sensitivity.robustness)


def _variables(gradient: list[Derivative]) -> Table:
    by_variable: dict[str, dict[str, Derivative]] = defaultdict(dict)
    for derivative in gradient:
        by_variable[derivative.variable][derivative.parameter] = derivative
    ranked = sorted(by_variable.items(), key=lambda item: -max(abs(d.scaled or 0) for d in item[1].values()))
    made = ranking(len(ranked), "variable", "elasticity to mean", "elasticity to std", "scaled")
    for name, pair in ranked[:MOST_ROWS]:
        mean = pair.get("mean")
        scaled = number(mean.scaled if mean else None, "+.2f")
        made.add_row(plain(name), elasticity(mean), elasticity(pair.get("std")), scaled)
    return made


def _correlations(gradient: list[CorrelationDerivative]) -> Table:
    made = ranking(len(gradient), "correlation", "elasticity", "d pf / d correlation")
    for derivative in sorted(gradient, key=lambda each: -abs(each.value or 0))[:MOST_ROWS]:
        made.add_row(
            plain(", ".join(derivative.variables)), elasticity(derivative), number(derivative.value, "+.3g")
        )
    return made


def _copulas(gradient: list[CopulaDerivative]) -> Table:
    made = table("copula", "parameter", "elasticity", "d pf / d parameter", words=2)
    for each in gradient:
        made.add_row(
            plain(", ".join(each.variables)), each.parameter, elasticity(each), number(each.value, "+.3g")
        )
    return made

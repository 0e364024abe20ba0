"""A result as people read it."""

from collections import defaultdict

from rich.table import Table

from pfail.cli import statuses
from pfail.cli.details import detail_rows
from pfail.cli.outcrossing import time_rows
from pfail.cli.output import number, plain, stdout, table
from pfail_schemas.result import CorrelationDerivative, Derivative, ModeShare, Result

_MOST_ROWS = 15
_LEGEND = (
    "Elasticity: % change of pf for 1% more of the parameter, ± one standard error.\n"
    "Scaled: change of ln pf as the mean rises by one standard deviation."
)


def print_result(result: Result, name: str | None, as_json: bool) -> int:
    """Returns the exit status that the result calls for."""
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        stdout.print(plain(name or "Result", "bold"), _summary(result), sep="\n")
        if result.modes:
            stdout.print("", _modes(result.modes), sep="\n")
        _print_sensitivity(result)
        for warning in result.warnings:
            stdout.print(plain(f"\nWarning ({warning.code}): ", "yellow") + plain(warning.message))
    return statuses.CONVERGED if result.converged else statuses.NOT_CONVERGED


def _summary(result: Result) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_row("pf", plain("no estimate" if result.pf is None else f"{result.pf:.3e}", "bold"))
    if result.ci95:
        cov = "" if result.cov is None else f"  (cov {result.cov:.1%})"
        grid.add_row("95% interval", "{:.3e} to {:.3e}".format(*result.ci95) + cov)
    if result.pf_bounds:
        grid.add_row(
            "pf bounds", "{:.3e} to {:.3e}, as failed runs are safe or not".format(*result.pf_bounds)
        )
    grid.add_row("beta", number(result.beta, ".3f"))
    for label, text in time_rows(result.time):
        grid.add_row(label, text)
    grid.add_row("calls", _calls(result))
    grid.add_row("method", result.method)
    grid.add_row("converged", plain("yes", "green") if result.converged else plain("NO", "bold red"))
    for label, text in detail_rows(result.details):
        grid.add_row(label, plain(text))
    return grid


def _calls(result: Result) -> str:
    counts = {"reused from the store": result.reused, "failed": result.failed_calls}
    rounds = f"{result.calls:,} in {result.rounds:,} round{'s' * (result.rounds != 1)}"
    return ", ".join([rounds, *(f"{count:,} {what}" for what, count in counts.items() if count)])


def _modes(modes: list[ModeShare]) -> Table:
    made = table("failure mode", "share of pf", "95% interval", "its own pf")
    for mode in sorted(modes, key=lambda each: -each.share)[:_MOST_ROWS]:
        interval = "{:.1%} to {:.1%}".format(*mode.share_ci95)
        made.add_row(plain(mode.mode), f"{mode.share:.1%}", interval, f"{mode.pf:.2e}")
    return made


def _print_sensitivity(result: Result) -> None:
    gradient = result.sensitivity.gradient or []
    correlations = result.sensitivity.correlation_gradient or []
    if any(derivative.value is not None for derivative in gradient):
        stdout.print("", _variables(gradient), plain(_LEGEND, "dim"), sep="\n")
    if any(derivative.value is not None for derivative in correlations):
        stdout.print("", _correlations(correlations), sep="\n")
    missing = defaultdict(list)
    for derivative in gradient:
        if derivative.reason:
            missing[derivative.reason].append(derivative.variable)
    for reason, variables in missing.items():
        names = list(dict.fromkeys(variables))
        stdout.print(
            plain(f"No derivative for {', '.join(names[:5])}{' and others' * (len(names) > 5)}: {reason}")
        )


def _variables(gradient: list[Derivative]) -> Table:
    by_variable: dict[str, dict[str, Derivative]] = defaultdict(dict)
    for derivative in gradient:
        by_variable[derivative.variable][derivative.parameter] = derivative
    ranked = sorted(by_variable.items(), key=lambda item: -max(abs(d.scaled or 0) for d in item[1].values()))
    made = table("variable", "elasticity to mean", "elasticity to std", "scaled")
    for name, pair in ranked[:_MOST_ROWS]:
        mean = pair.get("mean")
        scaled = number(mean.scaled if mean else None, "+.2f")
        made.add_row(plain(name), _elasticity(mean), _elasticity(pair.get("std")), scaled)
    if len(ranked) > _MOST_ROWS:
        made.caption = f"and {len(ranked) - _MOST_ROWS} lesser variables: see --json"
    return made


def _correlations(gradient: list[CorrelationDerivative]) -> Table:
    made = table("correlation", "elasticity", "d pf / d correlation")
    for derivative in sorted(gradient, key=lambda each: -abs(each.value or 0))[:_MOST_ROWS]:
        made.add_row(
            plain(", ".join(derivative.variables)), _elasticity(derivative), number(derivative.value, "+.3g")
        )
    if len(gradient) > _MOST_ROWS:
        made.caption = f"and {len(gradient) - _MOST_ROWS} lesser correlations: see --json"
    return made


def _elasticity(derivative: Derivative | CorrelationDerivative | None) -> str:
    if derivative is None or not derivative.elasticity or not derivative.value:
        return "-"
    if derivative.std_error is None:
        return f"{derivative.elasticity:+.2f}"
    error = abs(derivative.elasticity * derivative.std_error / derivative.value)
    return f"{derivative.elasticity:+.2f} ± {error:.2f}"

"""A result as people read it."""

from rich.table import Table

from pfail.cli import statuses
from pfail.cli.output import MOST_ROWS, plain, print_warning, stdout, table
from pfail.cli.sensitivity import print_sensitivity
from pfail.cli.what_if import print_what_if
from pfail_schemas.result import ModeShare, Result
from pfail_services.reports.details import detail_rows
from pfail_services.reports.outcrossing import time_rows
from pfail_services.reports.wording import calls, number


def print_result(result: Result, name: str | None, as_json: bool) -> int:
    """Returns the exit status that the result calls for."""
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        stdout.print(plain(name or "Result", "bold"), _summary(result), sep="\n")
        if result.modes:
            stdout.print("", _modes(result.modes), sep="\n")
        print_sensitivity(result.sensitivity)
        for answer in result.what_ifs or []:
            print_what_if(answer)
        for warning in result.warnings:
            print_warning(warning)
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
    grid.add_row("calls", calls(result))
    grid.add_row("method", result.method)
    grid.add_row("converged", plain("yes", "green") if result.converged else plain("NO", "bold red"))
    for label, text in detail_rows(result.details):
        grid.add_row(label, plain(text))
    return grid


def _modes(modes: list[ModeShare]) -> Table:
    made = table("failure mode", "share of pf", "95% interval", "its own pf")
    for mode in sorted(modes, key=lambda each: -each.share)[:MOST_ROWS]:
        interval = "{:.1%} to {:.1%}".format(*mode.share_ci95)
        made.add_row(plain(mode.mode), f"{mode.share:.1%}", interval, f"{mode.pf:.2e}")
    return made

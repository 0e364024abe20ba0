"""A what-if as people read it."""

from pfail.cli.output import plain, print_warning, stdout, table
from pfail_schemas.result import Reweighted, WhatIf
from pfail_services.reports.wording import number, reweighted_pf, settings


def print_what_if(answer: WhatIf) -> None:
    request = answer.request
    changes = settings(answer)
    heading = "what if"
    rows: list[tuple[str, Reweighted]] = [(changes, answer)]
    if request.sweep and answer.curve:
        heading += (
            f" {changes + ' and ' if changes else ''}{request.sweep.variable}.{request.sweep.parameter} ="
        )
        rows = [(f"{point.value:g}", point) for point in answer.curve]
    made = table("", "pf", "95% interval", "beta", "points", "")
    made.columns[0].header = plain(heading)
    for label, row in rows:
        made.add_row(
            plain(label),
            reweighted_pf(row),
            "{:.2e} to {:.2e}".format(*row.ci95),
            number(row.beta, ".3f"),
            f"{row.effective_size:,.0f}",
            plain("too far" if row.study else "", "yellow"),
        )
    stdout.print("", made, sep="\n")
    worst_last = sorted(rows, key=lambda each: -each[1].effective_size)
    by_code = {notice.code: (label, notice) for label, row in worst_last for notice in row.warnings}
    for label, notice in by_code.values():
        print_warning(notice, f"At {label}: " if answer.curve else "")

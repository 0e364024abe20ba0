"""All that is said of a result after its verdict, in order."""

from collections.abc import Iterator, Sequence

from pfail_schemas.plots import Plots
from pfail_schemas.processes import DESIGN_POINT_METHODS
from pfail_schemas.result import ModeShare, Result, Reweighted, WhatIf
from pfail_schemas.study import Study
from pfail_services.reports import wording
from pfail_services.reports.details import detail_rows
from pfail_services.reports.figures import Bar, bars, curve
from pfail_services.reports.geometry import geometry_sections
from pfail_services.reports.influence import influence_sections
from pfail_services.reports.outcrossing import time_rows
from pfail_services.reports.parts import Plot, Section, Table, View
from pfail_services.reports.wording import probability


def result_sections(study: Study, result: Result, plots: Plots | None) -> Iterator[Section]:
    yield Section("method", "What the method did", facts=_method_facts(study, result))
    if result.time:
        lead = "pf is the chance of failure at one instant. The outcrossing rate is how often failure begins."
        yield Section("time", "Over time", lead, facts=time_rows(result.time))
    yield from influence_sections(result.sensitivity)
    if result.modes:
        yield _modes(result.modes)
    yield from geometry_sections(result, plots, {name: each.unit for name, each in study.variables.items()})
    for number, answer in enumerate(result.what_ifs or [], start=1):
        yield _what_if(number, answer)


def _method_facts(study: Study, result: Result) -> Iterator[tuple[str, str]]:
    yield "method", result.method
    if result.method not in DESIGN_POINT_METHODS:
        yield "target", f"a coefficient of variation of {study.target_cov:.1%}"
    yield "calls", f"{wording.calls(result)}, of a budget of {study.budget:,}"
    # The design points have a section of their own.
    yield from (
        row for row in detail_rows(result.details) if row[0] and not row[0].startswith("design point")
    )


def _modes(modes: Sequence[ModeShare]) -> Section:
    shares = {each.mode: Bar(each.share, each.share_ci95) for each in modes}
    rows = [
        [each.mode, f"{each.share:.1%}", "{:.1%} to {:.1%}".format(*each.share_ci95), probability(each.pf)]
        for each in sorted(modes, key=lambda each: -each.share)
    ]
    return Section(
        "modes",
        "Failure modes",
        "Each mode's share of pf, with its 95% interval.",
        plots=[Plot([View("Failure modes", bars({"share": shares}, "Share of pf", ".0%"))])],
        tables=[Table(["Failure mode", "Share of pf", "95% interval", "Its own pf"], rows)],
    )


def _what_if(number: int, answer: WhatIf) -> Section:
    changes, plots = wording.settings(answer), []
    cases: Sequence[tuple[str, Reweighted]] = [(changes, answer)]
    if (sweep := answer.request.sweep) and answer.curve:
        swept = f"{sweep.variable}.{sweep.parameter}"
        changes = " and ".join(filter(None, [changes, f"{swept} varies"]))
        cases = [(f"{swept} = {point.value:g}", point) for point in answer.curve]
        figure = curve(
            swept, [each.value for each in answer.curve], [Bar(each.pf, each.ci95) for each in answer.curve]
        )
        plots = [Plot([View(swept, figure)])]
    rows = [
        [
            name,
            wording.reweighted_pf(case),
            "{:.2e} to {:.2e}".format(*case.ci95),
            wording.number(case.beta, ".3f"),
        ]
        for name, case in cases
    ]
    doubts = [(name, notice.message) for name, case in cases for notice in case.warnings]
    return Section(
        f"what-if-{number}",
        f"What if {changes}",
        plots=plots,
        tables=[Table(["Case", "pf", "95% interval", "β"], rows)],
        notes=wording.reason_lines("Warning", doubts),
    )

"""Two results side by side."""

from collections.abc import Iterator
from typing import Any

from pfail_services.reports.document import Finished
from pfail_services.reports.figures import Bar, bars, estimates
from pfail_services.reports.influence import derivative_bars
from pfail_services.reports.parts import Plot, Section, Table, View


def comparison_sections(a: Finished, b: Finished) -> Iterator[Section]:
    results = {"A": a.result, "B": b.result}
    if a.result.pf and b.result.pf:
        figure = estimates({name: Bar(each.pf, each.ci95) for name, each in results.items()})
        lead = f"B's pf is {b.result.pf / a.result.pf:.3g} times A's. {_overlap(a, b)}"
        yield Section(
            "estimates", "The two estimates", lead, plots=[Plot([View("The two estimates", figure)])]
        )
    first, second = (dict(_settings(each.document)) for each in (a, b))
    rows = [
        [key, first.get(key, "-"), second.get(key, "-")]
        for key in first | second
        if first.get(key) != second.get(key) and key != "name"
    ]
    tables = [Table(["Setting", "A", "B"], rows, words=3)] if rows else []
    yield Section(
        "differences", "What differs", "" if rows else "The two studies state the same.", tables=tables
    )
    series = {
        name: derivative_bars(each.sensitivity.gradient or [], "mean", "scaled")
        for name, each in results.items()
    }
    if any(series.values()):
        title = "Scaled derivatives by the mean"
        yield Section("gradient", "Which inputs matter", plots=[Plot([View(title, bars(series, title))])])


def _overlap(a: Finished, b: Finished) -> str:
    first, second = a.result.ci95, b.result.ci95
    if not (a.result.converged and b.result.converged):
        return "They have not both converged, so do not rely on that ratio."
    if first is None or second is None:
        return "They do not both have an error bar, so the difference may be the methods' own."
    if first[0] <= second[1] and second[0] <= first[1]:
        return "Their intervals overlap, so the difference may be sampling error alone."
    return "Their intervals do not overlap, so sampling error is unlikely to explain the difference."


def _settings(document: dict[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{path}{key}.")
        elif value != []:
            yield path + key, str(value)

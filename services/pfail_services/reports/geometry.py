"""The sections on where failure lies: evaluated points, densities and design points."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pfail_schemas.design_points import DesignPointReport
from pfail_schemas.plots import Plots
from pfail_schemas.result import Result
from pfail_services.reports import figures
from pfail_services.reports.parts import Plot, Section, Table, View
from pfail_services.reports.wording import probability

_GALLERY = 6
_MOST_DESIGN_POINTS = 8


def geometry_sections(result: Result, plots: Plots | None, units: dict[str, str | None]) -> Iterator[Section]:
    if plots and len(plots.axes) > 1:
        yield _points(plots, result.method)
    if plots and plots.densities:
        yield _densities(plots)
    if points := getattr(result.details, "design_points", None):
        yield _design_points(points, units)


def _points(plots: Plots, method: str) -> Section:
    views = [
        View(f"{across.variable} and {up.variable}", figures.plane(plots, x, y), _slice_caption(plots, x, y))
        for (x, across), (y, up) in combinations(enumerate(plots.axes), 2)
    ]
    counts = ", ".join(f"{len(each.values[0]):,} of {each.count:,} ({each.kind})" for each in plots.clouds)
    thinned = any(len(each.values[0]) < each.count for each in plots.clouds)
    lead = f"A random choice of the evaluated points: {counts}." if thinned else "Every evaluated point."
    if thinned or method != "monte_carlo":
        lead += " The share of them that fails is no measure of pf."
    if plots.dimension > len(plots.axes):
        lead += f" The pairs are of the {len(plots.axes)} inputs that failure shifts most."
    return Section("points", "Where it fails", lead, plots=[Plot(views, "Variables")])


def _slice_caption(plots: Plots, x: int, y: int) -> str:
    if plots.sliced is None:
        return "There is no contour: it takes a formula or a surrogate, in a moderate number of inputs."
    caption = f"The shaded side fails, according to the {plots.sliced}."
    if plots.dimension == 2:
        return caption
    others = [axis for position, axis in enumerate(plots.axes) if position not in (x, y)]
    held = ", ".join(f"{axis.variable} = {axis.held:.4g} {axis.unit or ''}".rstrip() for axis in others)
    if rest := plots.dimension - len(plots.axes):
        held += f" and {rest:,} more"
    return (
        f"{caption} The contour holds the other inputs at {plots.held_at} ({held}). "
        "The points have their own values of those, so some lie on the other side."
    )


def _densities(plots: Plots) -> Section:
    views = [View(each.variable, figures.density(each)) for each in plots.densities]
    lead = (
        "The further an input's density given failure lies from its stated one, the more it drives failure."
    )
    if plots.dimension > len(views):
        lead += f" These are the {len(views)} of {plots.dimension:,} inputs that failure shifts most."
    gallery = [Plot([view]) for view in views[: _GALLERY - 1]]
    if rest := views[_GALLERY - 1 :]:
        gallery.append(Plot(rest, "Input"))
    return Section("densities", "The inputs, given failure", lead, plots=gallery, gallery=True)


def _design_points(points: Sequence[DesignPointReport], units: dict[str, str | None]) -> Section:
    shown = list(enumerate(points[:_MOST_DESIGN_POINTS], start=1))
    views = [
        View(
            f"Point {number}",
            figures.bars(
                {"importance": {each.variable: figures.Bar(each.importance) for each in point.variables}},
                f"Importance factor at point {number}",
                ".0%",
            ),
        )
        for number, point in shown
    ]
    tables = [
        Table(
            [f"Point {number}", "Value", "u", "α", "Importance"],
            [
                [
                    each.variable,
                    f"{each.value:.5g} {units.get(each.variable.partition('[')[0]) or ''}",
                    f"{each.u:+.3f}",
                    f"{each.alpha:+.3f}",
                    f"{each.importance:.1%}",
                ]
                for each in sorted(point.variables, key=lambda each: -each.importance)
            ],
        )
        for number, point in shown
    ]
    return Section(
        "design-points",
        "Design points",
        "The most probable ways to fail. α is positive for a load and negative for a resistance.",
        facts=[
            (f"point {number}", f"β {point.beta:.3f}, first-order pf {probability(point.pf)}")
            for number, point in shown
        ],
        plots=[Plot(views)],
        tables=tables,
        notes=[f"{len(points) - len(shown)} more are in the JSON result."] * (len(points) > len(shown)),
    )

"""Plotly figures. Plotly reads tags in its labels, so every text of a user's goes through `label`."""

import html
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pfail_schemas.base import Interval
from pfail_schemas.plots import Density, Plots, PointKind
from pfail_services.reports.parts import Figure

_MOST_BARS = 15
_LONGEST_TICK = 22
_COLOURS = ("@accent", "@second")
_MARKERS: dict[PointKind, dict[str, Any]] = {
    "safe": {"color": "@accent", "symbol": "circle", "size": 5, "opacity": 0.55},
    "failure": {"color": "@failure", "symbol": "diamond", "size": 6, "opacity": 0.65},
    "no value": {"color": "@muted", "symbol": "x", "size": 7},
}


class Bar(NamedTuple):
    value: float | None
    interval: Interval | None = None

    @property
    def arms(self) -> tuple[float | None, float | None]:
        if self.value is None or self.interval is None:
            return None, None
        return self.value - self.interval[0], self.interval[1] - self.value


def label(text: str, unit: str | None = None) -> str:
    return html.escape(f"{text} ({unit})" if unit else text, quote=False)


def bars(series: Mapping[str, Mapping[str, Bar]], title: str, tick_format: str = "") -> Figure:
    """One or two series of bars by name, the longest on top."""
    size: dict[str, float] = {}
    for each in series.values():
        size |= {name: max(size.get(name, 0), abs(bar.value or 0)) for name, bar in each.items()}
    names = sorted(size, key=lambda name: -size[name])[:_MOST_BARS]
    data = [
        _row_trace(name, names, [each.get(row, Bar(None)) for row in names], colour)
        | {"type": "bar", "orientation": "h"}
        for (name, each), colour in zip(series.items(), _COLOURS, strict=False)
    ]
    if len(size) > len(names):
        title += f"<br>The largest {len(names)} of {len(size)}"
    layout = _row_layout(names, 20 + 10 * len(series), {"title": {"text": title}, "tickformat": tick_format})
    return {"data": data, "layout": layout | {"showlegend": len(series) > 1, "bargap": 0.3}}


def estimates(rows: Mapping[str, Bar]) -> Figure:
    """Probabilities and their intervals, one a row."""
    trace = _row_trace("pf", list(rows), list(rows.values()), "@accent")
    trace["mode"] = "markers"
    trace["marker"]["size"] = 11
    axis = {"title": {"text": "pf and its 95% interval"}, "type": "log", "zeroline": False}
    layout = _row_layout(list(rows), 36, axis)
    return {"data": [trace], "layout": layout | {"showlegend": False}}


def _row_trace(name: str, names: Sequence[str], rows: Sequence[Bar], colour: str) -> dict[str, Any]:
    return {
        "name": label(name),
        "x": [bar.value for bar in rows],
        "y": list(range(len(rows))),
        "hovertext": [label(f"{row}: {bar.value or 0:.3g}") for row, bar in zip(names, rows, strict=True)],
        "hoverinfo": "text+name",
        "marker": {"color": colour, "opacity": 0.8},
        "error_x": _whiskers(rows),
    }


def _whiskers(rows: Sequence[Bar]) -> dict[str, Any]:
    """With no interval there are none, as bare caps would claim an exact figure."""
    return {
        "visible": any(bar.interval for bar in rows),
        "symmetric": False,
        "arrayminus": [bar.arms[0] for bar in rows],
        "array": [bar.arms[1] for bar in rows],
        "color": "@ink",
        "thickness": 1.3,
        "width": 3,
    }


def _row_layout(names: Sequence[str], pitch: int, x_axis: dict[str, Any]) -> dict[str, Any]:
    ticks = [label(name if len(name) <= _LONGEST_TICK else name[: _LONGEST_TICK - 1] + "…") for name in names]
    rows = {"tickvals": list(range(len(names))), "ticktext": ticks, "range": [len(names) - 0.5, -0.5]}
    return {
        "height": 110 + pitch * len(names),
        "xaxis": {"zeroline": True} | x_axis,
        "yaxis": rows | {"showgrid": False, "showline": False, "ticklabelstandoff": 6},
    }


def density(of: Density) -> Figure:
    stated = {"name": "as stated", "x": of.x, "y": of.stated, "mode": "lines", "line": {"color": "@accent"}}
    given = {
        "name": "given failure",
        "type": "bar",
        "x": [(low + high) / 2 for low, high in pairwise(of.edges)],
        "width": [high - low for low, high in pairwise(of.edges)],
        "y": of.given_failure,
        "marker": {"color": "@failure", "opacity": 0.6, "line": {"width": 0}},
    }
    layout = {
        "height": 210,
        "xaxis": {"title": {"text": label(of.variable, of.unit)}, "showgrid": False, "nticks": 4},
        "yaxis": {"visible": False, "rangemode": "tozero"},
    }
    return {"data": [stated, given], "layout": layout}


def plane(plots: Plots, x: int, y: int) -> Figure:
    """The evaluated points, the design points and the contour, on the axes with these positions."""
    across, up = plots.axes[x], plots.axes[y]
    data: list[dict[str, Any]] = [
        {
            "name": f"limit state, by the {plots.sliced}",
            "type": "contour",
            "x": across.grid,
            "y": up.grid,
            "z": each.g,
            # Plotly shades the side that breaks the constraint.
            "contours": {"type": "constraint", "operation": ">", "value": 0},
            "fillcolor": "@failure-wash",
            "line": {"color": "@ink", "width": 1.5},
            "hoverinfo": "skip",
        }
        for each in plots.slices
        if (each.x, each.y) == (x, y)
    ]
    points = [(each.kind, each.values[x], each.values[y], _MARKERS[each.kind]) for each in plots.clouds]
    star = {"color": "@second", "symbol": "star", "size": 15, "line": {"color": "@ink", "width": 1}}
    data += [
        {
            "name": name,
            "mode": "markers",
            "x": _short(xs, across.grid),
            "y": _short(ys, up.grid),
            "marker": marker,
        }
        for name, xs, ys, marker in [*points, ("design point", across.design_points, up.design_points, star)]
        if xs
    ]
    axes = {
        key: {"title": {"text": label(axis.variable, axis.unit)}, "range": [axis.grid[0], axis.grid[-1]]}
        for key, axis in (("xaxis", across), ("yaxis", up))
    }
    return {"data": data, "layout": axes | {"height": 440, "showlegend": True}}


def _short(values: Sequence[float], grid: Sequence[float]) -> list[float]:
    """Rounded far below a pixel."""
    digits = 3 - math.floor(math.log10(min(high - low for low, high in pairwise(grid)) or 1e-300))
    return [round(value, digits) for value in values]


def curve(title: str, values: Sequence[float], pfs: Sequence[Bar]) -> Figure:
    trace = {"x": values, "y": [each.value for each in pfs], "line": {"color": "@accent"}, "name": "pf"}
    trace["error_y"] = _whiskers(pfs)
    axes = {"xaxis": {"title": {"text": label(title)}}, "yaxis": {"title": {"text": "pf"}, "type": "log"}}
    return {"data": [trace], "layout": axes | {"height": 320}}

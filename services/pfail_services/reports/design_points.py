"""Design points, as labelled rows of the result's summary."""

from collections.abc import Iterator

from pfail_schemas.design_points import Approximation, DesignPointReport, Linearisation, SormDetails

_MOST_POINTS = 4
_MOST_VARIABLES = 6


def linearisation_rows(details: Linearisation) -> Iterator[tuple[str, str]]:
    if len(details.plane_betas) > 1:
        yield "combination", f"{len(details.plane_betas)} planes in {details.combination}"
    yield from design_point_rows(details.design_points)
    if isinstance(details, SormDetails) and details.second_order and details.second_order[0].curvatures:
        formulas = [
            (name, value) for name, value in details.second_order[0] if isinstance(value, Approximation)
        ]
        yield (
            "pf at point 1",
            "\n".join(
                f"{name.replace('_', ' ')}: {value.reason or format(value.pf, '.3e')}"
                for name, value in formulas
            ),
        )


def design_point_rows(points: list[DesignPointReport]) -> Iterator[tuple[str, str]]:
    for number, point in enumerate(points[:_MOST_POINTS], start=1):
        ranked = sorted(point.variables, key=lambda each: -each.importance)[:_MOST_VARIABLES]
        lines = [f"{each.variable} = {each.value:.5g} (importance {each.importance:.1%})" for each in ranked]
        yield f"design point {number}", "\n".join([f"beta {point.beta:.3f}", *lines])
    if len(points) > _MOST_POINTS:
        yield "", f"and {len(points) - _MOST_POINTS} more in the JSON result"

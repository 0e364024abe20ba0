"""The sections on which inputs matter: derivatives, and Sobol and robustness indices."""

from collections.abc import Iterator, Sequence

from pfail_schemas.base import Z95
from pfail_schemas.indices import Robustness, SobolIndex
from pfail_schemas.result import Derivative, Sensitivity
from pfail_services.reports import wording
from pfail_services.reports.figures import Bar, bars
from pfail_services.reports.parts import Plot, Section, Table, View
from pfail_services.reports.wording import elasticity, number, reason_lines, share

_MOMENTS = {"mean": "mean", "std": "standard deviation"}
_MEASURES = {
    "scaled": (
        "Scaled derivatives",
        "Change of ln pf as the parameter rises by one standard deviation of the input.",
    ),
    "elasticity": ("Elasticities", "Change of pf, in percent, as the parameter moves 1% further from zero."),
}


def influence_sections(sensitivity: Sensitivity) -> Iterator[Section]:
    if sensitivity.gradient or sensitivity.standard_gradient:
        yield _gradient(sensitivity)
    if sensitivity.sobol:
        yield _sobol(sensitivity.sobol)
    if sensitivity.robustness:
        yield _robustness(sensitivity.robustness)


def derivative_bars(gradient: Sequence[Derivative], parameter: str, measure: str) -> dict[str, Bar]:
    """`measure` is a multiple of the derivative, and so is its error."""
    found = {}
    for each in gradient:
        if each.parameter == parameter and (value := getattr(each, measure)) is not None:
            error = Z95 * abs(value * each.std_error / each.value) if each.std_error and each.value else None
            found[each.variable] = Bar(value, (value - error, value + error) if error else None)
    return found


def _gradient(sensitivity: Sensitivity) -> Section:
    gradient = sensitivity.gradient or []
    has_errors = any(each.std_error for each in gradient)
    errors = "Whiskers are 95% intervals." if has_errors else "This method gives them no error bars."
    views = []
    for measure, (title, meaning) in _MEASURES.items():
        series = {name: derivative_bars(gradient, key, measure) for key, name in _MOMENTS.items()}
        if any(series.values()):
            views.append(View(title, bars(series, title), f"{meaning} {errors}"))
    return Section(
        "gradient",
        "Which inputs matter",
        "A bar to the right means that the change makes failure more likely." if views else "",
        plots=[Plot(views)] if views else [],
        tables=[table for table in _gradient_tables(sensitivity) if table.rows],
        notes=reason_lines("No derivative", [(each.variable, each.reason) for each in gradient]),
    )


def _gradient_tables(sensitivity: Sensitivity) -> Iterator[Table]:
    measures = ["d pf / d parameter", "Elasticity ± one standard error"]
    yield Table(
        ["Variable", "Parameter", *measures, "Scaled"],
        [
            [
                each.variable,
                each.parameter,
                number(each.value, "+.3g"),
                elasticity(each),
                number(each.scaled, "+.2f"),
            ]
            for each in sorted(sensitivity.gradient or [], key=lambda each: -abs(each.scaled or 0))
        ],
        words=2,
    )
    yield Table(
        ["Dependence of", "Parameter", *measures],
        [
            [
                ", ".join(each.variables),
                getattr(each, "parameter", "correlation"),
                number(each.value, "+.3g"),
                elasticity(each),
            ]
            for each in (sensitivity.correlation_gradient or []) + (sensitivity.copula_gradient or [])
        ],
        words=2,
    )
    if any(each.value is not None for each in sensitivity.gradient or []):
        return
    yield Table(
        ["In standard space", "Parameter", "Change of ln pf for a unit more"],
        [
            [each.variable, each.parameter, number(each.scaled, "+.2f")]
            for each in sensitivity.standard_gradient or []
        ],
        words=2,
    )


def _sobol(indices: Sequence[SobolIndex]) -> Section:
    series = {
        "first order": {each.variable: Bar(each.first, each.first_ci95) for each in indices},
        "total": {each.variable: Bar(each.total, each.total_ci95) for each in indices},
    }
    rows = [
        [
            each.variable,
            each.by.replace("_", " "),
            share(each.first, each.first_ci95),
            share(each.total, each.total_ci95),
        ]
        for each in sorted(indices, key=lambda each: -(each.total or each.first or 0))
    ]
    return Section(
        "sobol",
        "Sobol indices",
        wording.SOBOL_LEGEND,
        plots=[Plot([View("Sobol indices", bars(series, "Share of the variance"))])],
        tables=[Table(["Variable", "From", "First order", "Total"], rows, words=2)],
        notes=reason_lines("Sobol index missing", [(each.variable, each.reason) for each in indices]),
    )


def _robustness(robustness: Robustness) -> Section:
    title, indices = "Robustness indices", robustness.indices
    notes = [robustness.reason] if robustness.reason else []
    if not indices:
        return Section("robustness", title, notes=notes)
    series = {
        "individual": {each.variable: Bar(each.individual, each.individual_ci95) for each in indices},
        "total": {each.variable: Bar(each.total, each.total_ci95) for each in indices},
    }
    rows = [
        [each.variable, share(each.individual, each.individual_ci95), share(each.total, each.total_ci95)]
        for each in sorted(indices, key=lambda each: -each.total)
    ]
    return Section(
        "robustness",
        title,
        wording.robustness_legend(robustness),
        plots=[Plot([View(title, bars(series, "Share of the worst-case growth of pf"))])],
        tables=[Table(["Variable", "Individual", "Total"], rows)],
        notes=notes,
    )

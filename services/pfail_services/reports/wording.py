"""Phrases that the command line, the dashboard and the report share."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from pfail_schemas.base import Interval
from pfail_schemas.indices import Robustness
from pfail_schemas.result import (
    CopulaDerivative,
    CorrelationDerivative,
    Derivative,
    Result,
    Reweighted,
    WhatIf,
)
from pfail_schemas.variables import VariableSummary

SOBOL_LEGEND = (
    "Share of the failure indicator's variance: alone (first) and with others (total); 95% intervals."
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def probability(value: float) -> str:
    if 0.99 < value < 1:
        return f"{value:.{min(15, 1 - math.floor(math.log10(1 - value)))}f}"
    if value == 0 or value >= 0.01:
        return f"{value:.3g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}\u00a0×\u00a010{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def number(value: float | None, spec: str = ".4g") -> str:
    return "-" if value is None else format(value, spec)


def share(value: float | None, interval: Interval | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" + (" ({:.3f} to {:.3f})".format(*interval) if interval else "")


def calls(result: Result) -> str:
    counts = {"reused from the store": result.reused, "failed": result.failed_calls}
    rounds = f"{result.calls:,} in {result.rounds:,} round{'s' * (result.rounds != 1)}"
    return ", ".join([rounds, *(f"{count:,} {what}" for what, count in counts.items() if count)])


def elasticity(derivative: Derivative | CorrelationDerivative | CopulaDerivative | None) -> str:
    if derivative is None or not derivative.elasticity or not derivative.value:
        return "-"
    if derivative.std_error is None:
        return f"{derivative.elasticity:+.2f}"
    error = abs(derivative.elasticity * derivative.std_error / derivative.value)
    return f"{derivative.elasticity:+.2f} ± {error:.2f}"


def robustness_legend(robustness: Robustness) -> str:
    return (
        f"With every mean and standard deviation off by up to {share(robustness.delta, robustness.delta_ci95)} "
        f"in standard space, pf may grow by a factor of {share(robustness.factor, robustness.factor_ci95)}. "
        "The indices share out that growth."
    )


def reason_lines(lack: str, reasons: Iterable[tuple[str, str | None]]) -> Iterator[str]:
    """One line for each reason, with the variables that it was given for."""
    by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for variable, reason in reasons:
        if reason:
            by_reason[reason][variable] = None
    for reason, names in by_reason.items():
        shown = ", ".join(list(names)[:5]) + " and others" * (len(names) > 5)
        yield f"{lack} for {shown}: {reason}"


def reweighted_pf(case: Reweighted) -> str:
    return "at least " * bool(case.pf and case.is_lower_bound) + number(case.pf, ".3e")


def settings(answer: WhatIf) -> str:
    return ", ".join(
        f"{name}.{parameter} = {list(value) if isinstance(value, tuple) else format(value, 'g')}"
        for name, change in answer.request.set.items()
        for parameter, value in change.items()
    )


def native_parameters(variable: VariableSummary) -> str:
    """Those that its moments do not show."""
    parts = []
    if variable.dist == "process":
        form = "{harmonics:.0f} harmonics, whose range leaves out {variance_left_out:.1%} of the variance"
        parts.append(form.format(**variable.parameters))
    elif variable.truncate or variable.dist not in ("normal", "constant"):
        parts += [f"{name} {value:.6g}" for name, value in variable.parameters.items()]
    if variable.truncate:
        low, high = ("open" if end is None else f"{end:g}" for end in variable.truncate)
        parts.append(f"cut to [{low}, {high}]")
    return ", ".join(parts)

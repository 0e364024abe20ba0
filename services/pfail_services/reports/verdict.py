"""The answer, and how far to trust it."""

from dataclasses import dataclass
from typing import Literal

from pfail_schemas.result import Result
from pfail_services.reports.wording import number, probability

Tone = Literal["sound", "caution", "doubt"]
_APPROXIMATIONS = {"form": "flat", "sorm": "a paraboloid"}


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    badge: str
    sentence: str
    pf: str
    odds: str
    interval: str
    cov: str
    beta: str


def verdict(result: Result) -> Verdict:
    pf, ci95 = result.pf, result.ci95
    return Verdict(
        *_trust(result),
        pf="No estimate" if pf is None else probability(pf),
        odds=f"about 1 in {float(f'{1 / pf:.2g}'):,.0f}" if pf and 1e-12 < pf < 0.1 else "",
        interval=" to ".join(map(probability, ci95)) if ci95 else "No error bar",
        cov="" if result.cov is None else f"coefficient of variation {result.cov:.1%}",
        beta=number(result.beta, ".3f"),
    )


def _trust(result: Result) -> tuple[Tone, str, str]:
    read = " Read the warnings first." if result.warnings else ""
    if not result.pf:
        bound = ""
        if result.ci95 and result.ci95[1] < 1:
            bound = f" All that it supports is that pf is below {probability(result.ci95[1])}."
        found = "gave no estimate" if result.pf is None else "found no failure"
        return (
            "doubt",
            "No estimate",
            f"The study {found}, which does not show that the design is safe.{bound}{read}",
        )
    if not result.converged:
        guide = (
            "Go by the interval, which may itself be too narrow." if result.ci95 else "It has no error bar."
        )
        sentence = "Do not rely on this figure: the method missed its target or failed its own checks."
        return "doubt", "Not converged", f"{sentence} {guide}{read}"
    if result.ci95 is None:
        shape = _APPROXIMATIONS.get(result.method, "simple")
        sentence = (
            f"This is an approximation with no error bar. It takes the limit state to be {shape} at each design "
            "point, and can be far off if it is not, or if a failure mode was missed. Confirm it by sampling."
        )
        return "caution", "Approximation", sentence + read
    low, high = map(probability, result.ci95)
    sentence = (
        f"The method met its target and passed its own checks. With 95% confidence pf lies between {low} and "
        f"{high}, provided that the inputs and the model are right and that no failure mode went unseen."
    )
    if result.pf_bounds and result.pf_bounds[0] < result.ci95[0]:
        sentence = (
            "This figure and its interval count failed runs as failures, so pf may lie well below them."
        )
        return "caution", "An upper bound", sentence + read
    return (
        ("caution", "Converged, with warnings", sentence + read) if read else ("sound", "Converged", sentence)
    )

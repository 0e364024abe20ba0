"""What a method did, as labelled rows of the result's summary."""

from collections.abc import Iterator

from pfail_schemas.design_points import Linearisation
from pfail_schemas.details import (
    AutoDetails,
    CorrectedSurrogate,
    Details,
    KrigingParticlesDetails,
    MetaISDRDetails,
    MonteCarloDetails,
    MovingParticlesDetails,
    SubsetDetails,
)
from pfail_schemas.updating import UpdateDetails
from pfail_services.reports.design_points import linearisation_rows

_MOST_FORMS = 4


def detail_rows(details: Details) -> Iterator[tuple[str, str]]:
    match details:
        case AutoDetails():
            yield from _auto(details)
        case MonteCarloDetails():
            yield "sample", f"{details.failures:,} of {details.samples:,} points fail"
        case SubsetDetails():
            yield "levels", f"{len(details.levels)}, of {details.samples:,} points each"
        case MovingParticlesDetails():
            yield "particles", f"{details.particles:,}, moved {details.moves:,} times in all"
        case KrigingParticlesDetails():
            yield from _kriging_particles(details)
        case UpdateDetails():
            yield from _update(details)
        case Linearisation():
            yield from linearisation_rows(details)
        case CorrectedSurrogate():
            yield "surrogate", _corrected(details)


def _kriging_particles(details: KrigingParticlesDetails) -> Iterator[tuple[str, str]]:
    if details.particles:
        yield "surrogate", f"{details.design_size:,} runs, which leave a cov of {details.surrogate_cov:.1%}"
        yield "particles", f"{details.particles:,} on each of {details.paths:,} sample paths"


def _update(details: UpdateDetails) -> Iterator[tuple[str, str]]:
    if details.design_points:
        yield "design points", "beta " + ", ".join(f"{point.beta:.3f}" for point in details.design_points)
    if details.correction_factor:
        draws = f"{details.samples:,} {'points' if details.kind == 'importance_sampling' else 'lines'}"
        yield (
            "update",
            f"{draws} correct {details.approximation:.3e} by {details.correction_factor:.3g} times",
        )


def _corrected(details: CorrectedSurrogate) -> str:
    text = f"{details.design_size:,} runs"
    if isinstance(details, MetaISDRDetails) and details.subspace:
        text += f" in a subspace of dimension {details.subspace.dimension}"
    if details.correction_factor:
        text += f", corrected by a factor of {details.correction_factor:.3g} from {details.correction_size:,} more"
    return text


def _auto(details: AutoDetails) -> Iterator[tuple[str, str]]:
    yield "what it did", "\n".join(details.story)
    if details.subset:
        yield from detail_rows(details.subset)
    if forms := list(dict.fromkeys(details.surrogate)):
        more = [f"and {len(forms) - _MOST_FORMS} more in the JSON result"] * (len(forms) > _MOST_FORMS)
        yield "surrogate", "\n".join(forms[:_MOST_FORMS] + more)
    if details.surrogate and details.audits:
        audit = details.audits[-1]
        verb = f"corrected by {audit.correction:+.1e}" if audit.correction else "left as it is"
        outcome = f"The surrogate's {audit.surrogate_pf:.3e} was {verb}."
        alone = f"The audit alone, not trusting the surrogate, supports a cov of {audit.cov_alone:.1%}."
        yield "audit", f"{outcome}\n{alone}"

"""What a stored result says of its making: the study as resolved, the versions, and a replay that strayed."""

import platform
from functools import cache
from importlib.metadata import version

from pfail_engine.runs import Start
from pfail_schemas.result import Notice, Provenance, Result
from pfail_schemas.study import Study
from pfail_services.store.claims import Claim


def with_provenance(
    result: Result, claim: Claim, study: Study, start: Start, diverged_at: int | None
) -> Result:
    """`diverged_at` is the first round in which a replay left its path and went on."""
    fingerprint = study.model.fingerprint() if study.model else None
    resolved = dict(claim.study)
    for goal in claim.goal_changes:
        resolved |= {"target_cov": goal.target_cov, "max_calls": goal.max_calls}
    provenance = Provenance(study=resolved, fingerprint=fingerprint, versions=_versions())
    warnings = [*result.warnings, *_divergence(start, diverged_at)]
    return result.model_copy(update={"provenance": provenance, "warnings": warnings})


def _divergence(start: Start, diverged_at: int | None) -> list[Notice]:
    if start.spent:
        message = (
            "When it resumed, the study asked for other points than it had before, as can happen after an "
            f"upgrade or on another processor. So it started over from the {sum(start.spent):,} runs it had, "
            "which count in calls. The result is valid, but an undisturbed study would have given other digits."
        )
    elif diverged_at is not None:
        message = (
            f"When it resumed, the study asked for other points in round {diverged_at} than it had "
            "before, as can happen after an upgrade or on another processor. The result is valid, but "
            "an undisturbed study would have given other digits, and some earlier runs went unused."
        )
    else:
        return []
    return [Notice(code="replay_diverged", message=message)]


@cache
def _versions() -> dict[str, str]:
    packages = ["pfail", "numpy", "scipy"]
    return {"python": platform.python_version()} | {name: version(name) for name in packages}

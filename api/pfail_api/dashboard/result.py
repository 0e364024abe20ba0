"""A finished study's result, its study file, and two results side by side."""

from typing import Any

from fastapi import APIRouter, Request, Response

from pfail_api.access import TheStore
from pfail_api.dashboard.pages import SignedIn, page
from pfail_services.reports.comparison import comparison_sections
from pfail_services.reports.document import Finished, sections_html, verdict_html
from pfail_services.store import Store

router = APIRouter()

_MOST_SLIDERS = 6
_MOST_CHOICES = 200


def result_context(store: Store, team: str, study_id: str) -> dict[str, Any]:
    """What `result.html` needs."""
    finished = Finished.read(store, team, study_id)
    result, sections = finished.result, list(finished.sections())
    has_sample = bool(result.pf and result.cov is not None)
    lacking = [name for name in ("sobol", "robustness") if not getattr(result.sensitivity, name)]
    # The offer of indices stands where they will: after the derivatives.
    split = sum(each.id in ("method", "time", "gradient", "sobol", "robustness") for each in sections)
    return {
        "finished": finished,
        "verdict": verdict_html(result),
        "first_sections": sections_html(sections[:split]),
        "later_sections": sections_html(sections[split:]),
        "lacking_indices": lacking if has_sample else [],
        "sliders": finished.plots.moments[:_MOST_SLIDERS] if has_sample and finished.plots else [],
    }


@router.get("/studies/{study_id}/study.yaml")
def study_file(user: SignedIn, store: TheStore, study_id: str) -> Response:
    text = Finished.read(store, user.team, study_id).study_file()
    headers = {"Content-Disposition": f'attachment; filename="{study_id}.yaml"'}
    return Response(text, headers=headers, media_type="application/yaml")


@router.get("/compare")
def compare(request: Request, user: SignedIn, store: TheStore, a: str = "", b: str = "") -> Response:
    ids = {"a": a, "b": b}
    chosen = {key: Finished.read(store, user.team, each) for key, each in ids.items() if each}
    newest = store.studies.page(user.team, status="finished", limit=_MOST_CHOICES).items
    choices = {each.id: each for each in (*newest, *(each.info for each in chosen.values()))}
    return page(
        request,
        "compare.html",
        ids=ids,
        choices=choices.values(),
        sides=[(key, each.info, verdict_html(each.result)) for key, each in chosen.items()],
        sections=sections_html(comparison_sections(*chosen.values()) if len(chosen) == 2 else []),
    )

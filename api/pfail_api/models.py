"""Registering models, and reading them."""

from fastapi import APIRouter

from pfail_api.access import Maintainer, Team, TheStore
from pfail_api.bodies import RecordText, document_body
from pfail_api.problems import documented
from pfail_schemas.api import Page
from pfail_schemas.reading.record import read_record
from pfail_schemas.registry import NewModel, RegisteredModel
from pfail_services.intake import register

router = APIRouter(prefix="/models", tags=["models"], responses=documented(401, 422, 503))


@router.post("", status_code=201, responses=documented(403, 413), openapi_extra=document_body("NewModel"))
def register_model(caller: Maintainer, store: TheStore, text: RecordText) -> RegisteredModel:
    """Add a version under this name. If the newest is just the same, that one is the answer."""
    return register(store, caller, read_record(NewModel, text))


@router.get("")
def list_models(team: Team, store: TheStore) -> Page[RegisteredModel]:
    """The newest version of each of the team's models."""
    return Page(items=store.models.newest(team), next=None)


@router.get("/{model}", responses=documented(404))
def get_model(team: Team, store: TheStore, model: str) -> RegisteredModel:
    """`tank` is the newest version, and `tank@3` the third."""
    return store.models.get(team, model)


@router.get("/{model}/versions", responses=documented(404))
def list_model_versions(team: Team, store: TheStore, model: str) -> Page[RegisteredModel]:
    """The newest first."""
    return Page(items=store.models.versions(team, model), next=None)

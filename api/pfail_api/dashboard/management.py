"""The pages of the cluster, of registered models, and of tokens and teams."""

from fastapi import APIRouter, Request, Response

from pfail_api.access import Maintainer, TheStore, require
from pfail_api.bodies import RecordText
from pfail_api.cluster import get_cluster
from pfail_api.dashboard.pages import SignedIn, page
from pfail_schemas.access import ROLES
from pfail_schemas.reading.document import load
from pfail_schemas.reading.record import read_record
from pfail_schemas.reading.writing import write
from pfail_schemas.registry import NewModel, RegisteredModel
from pfail_services.intake import register

router = APIRouter()


@router.get("/cluster")
def cluster_page(request: Request, user: SignedIn, store: TheStore) -> Response:
    return page(request, "cluster.html", cluster=get_cluster(user, store))


@router.get("/models")
def models_page(request: Request, user: SignedIn, store: TheStore) -> Response:
    models = [
        (each, write({"model": each.model.model_dump(mode="json", exclude_defaults=True)}))
        for each in store.models.newest(user.team)
    ]
    return page(request, "models.html", models=models)


@router.post("/models", status_code=201)
def register_from_yaml(
    caller: Maintainer, store: TheStore, text: RecordText, name: str, description: str = "", bundle: str = ""
) -> RegisteredModel:
    """The body is a study file or just its model section, which a browser cannot parse by itself."""
    model = load(text)[0]
    if isinstance(model, dict):
        model = model.get("model", model)
    if isinstance(model, dict) and bundle:
        model = model | {"bundle": bundle}
    new = read_record(NewModel, {"name": name, "description": description or None, "model": model})
    return register(store, caller, new)


@router.get("/access")
def access_page(request: Request, user: SignedIn, store: TheStore) -> Response:
    require(user, "admin")
    return page(request, "access.html", teams=store.teams.all(), tokens=store.tokens.all(None), roles=ROLES)

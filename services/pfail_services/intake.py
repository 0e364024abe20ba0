"""The checks, beyond the schema, on a study, a model or a question. Each raises StudyError."""

from pfail_engine.probability.space import InputSpace
from pfail_engine.sensitivity.changes import check_request, check_what_ifs
from pfail_schemas.access import Identity
from pfail_schemas.api import StudyDetail
from pfail_schemas.binding import bind, check_files
from pfail_schemas.errors import StudyError
from pfail_schemas.follow_ups import Question
from pfail_schemas.models import BundledModel
from pfail_schemas.reading import StudySource
from pfail_schemas.registry import NewModel, RegisteredModel
from pfail_schemas.replies import Understood
from pfail_schemas.study import Study
from pfail_schemas.what_if import WhatIfRequest
from pfail_services.store import NotFound, Store


def understand(study: Study) -> Understood:
    """Refuses parameters and correlations that no distribution has."""
    space = InputSpace(study)
    check_what_ifs(study, space)
    return Understood(
        study=study.model_dump(mode="json", exclude_none=True),
        variables=space.describe(),
        outputs=list(study.output_names),
        max_calls=study.budget,
    )


def validate(store: Store, team: str, source: StudySource) -> Understood:
    """Stores nothing. The files of a model that the study carries need not have been uploaded."""
    study, registered = _resolve(store, team, source)
    with source.locating():
        return understand(_bound(store, team, study) if registered else study)


def submit(store: Store, caller: Identity, source: StudySource, key: str | None = None) -> StudyDetail:
    """Queue a study, with any registered model written out, so that later versions do not touch it."""
    study, registered = _resolve(store, caller.team, source, key)
    with source.locating():
        understand(study)
        study = _bound(store, caller.team, study)
        return store.studies.submit(
            caller.team, study, owner=caller.name, registered_model=registered, idempotency_key=key
        )


def register(store: Store, caller: Identity, new: NewModel) -> RegisteredModel:
    if isinstance(new.model, BundledModel):
        check_files(new.model, _archive(store, caller.team, new.model.bundle))
    return store.models.register(caller.team, caller.name, new)


def ask(store: Store, team: str, study_id: str, question: Question) -> str:
    """Queue a question about a finished study, and return its id."""
    if isinstance(question, WhatIfRequest):
        study = Study.model_validate(store.studies.get(team, study_id).study)
        check_request(study, InputSpace(study), question)
    return store.follow_ups.ask(team, study_id, question)


def _resolve(
    store: Store, team: str, source: StudySource, key: str | None = None
) -> tuple[Study, str | None]:
    """The study, and the version of the registered model that it uses."""
    if (reference := source.reference()) is None:
        return source.parse(), None
    # A repeated submission means the version that it got at first, even if a newer one has come since.
    pinned = key and store.studies.model_pinned_by(team, key)
    wanted = pinned if pinned and pinned.startswith(f"{reference.use}@") else reference.use
    with source.locating():
        try:
            registered = store.models.get(team, wanted)
        except NotFound as error:
            raise StudyError.at("model.use", str(error)) from error
    return source.using(registered.model).parse(), registered.reference


def _bound(store: Store, team: str, study: Study) -> Study:
    if not isinstance(study.model, BundledModel):
        return study
    return bind(study, _archive(store, team, study.model.bundle))


def _archive(store: Store, team: str, bundle: str | None) -> bytes:
    if bundle is None:
        fix = "Use the `pfail` command, or send them to POST /bundles and give the hash that it returns."
        raise StudyError.at("model.bundle", f"The model's files have not been uploaded. {fix}")
    try:
        return store.bundles.get(team, bundle)
    except NotFound as error:
        raise StudyError.at("model.bundle", str(error)) from error

"""The checks, beyond the schema, on a study or a question about one. Each raises StudyError."""

from pfail_engine.probability.space import InputSpace
from pfail_engine.sensitivity.changes import check_request, check_what_ifs
from pfail_schemas.binding import bind
from pfail_schemas.errors import StudyError
from pfail_schemas.follow_ups import Question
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


def with_stored_bundle(store: Store, team: str, study: Study) -> Study:
    """The study, checked against its model's files and bound to them."""
    if study.model is None or study.model.bundle is None:
        return study
    try:
        return bind(study, store.bundles.get(team, study.model.bundle))
    except NotFound as error:
        raise StudyError.at("model.bundle", str(error)) from error


def ask(store: Store, team: str, study_id: str, question: Question) -> str:
    """Queue a question about a finished study, and return its id."""
    if isinstance(question, WhatIfRequest):
        study = Study.model_validate(store.studies.get(team, study_id).study)
        check_request(study, InputSpace(study), question)
    return store.follow_ups.ask(team, study_id, question)

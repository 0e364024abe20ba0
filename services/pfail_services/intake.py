"""The checks, beyond its schema, that a study passes before it is queued. Each raises StudyError."""

from pfail_engine.probability.space import InputSpace
from pfail_schemas.binding import bind
from pfail_schemas.errors import StudyError
from pfail_schemas.replies import Understood
from pfail_schemas.study import Study
from pfail_services.store import NotFound, Store


def understand(study: Study) -> Understood:
    """Refuses parameters and correlations that no distribution has."""
    return Understood(
        study=study.model_dump(mode="json", exclude_none=True),
        variables=InputSpace(study).describe(),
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

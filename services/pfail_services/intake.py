"""The checks, beyond its schema, that a study passes before it is queued. Each raises StudyError."""

from pathlib import PurePosixPath

from pfail_engine.probability.space import InputSpace
from pfail_schemas.bundles import contents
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


def check_bundle(store: Store, team: str, study: Study) -> None:
    if study.model is None or study.model.bundle is None:
        return
    try:
        files = contents(store.bundles.get(team, study.model.bundle))
    except NotFound as error:
        raise StudyError.at("model.bundle", str(error)) from error
    if PurePosixPath(study.model.script) not in map(PurePosixPath, files):
        message = f"The bundle has no {study.model.script}. Give the script's path within the archive."
        raise StudyError.at("model.python", message)

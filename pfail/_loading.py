"""From what a user hands over, a path or a dict, to a study and its model's files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfail_schemas.binding import bind
from pfail_schemas.bundles import pack
from pfail_schemas.model_files import named_files
from pfail_schemas.models import BundledModel
from pfail_schemas.reading import StudySource
from pfail_schemas.study import Study

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
MethodLike = str | Mapping[str, Any]


def source_of(study: StudyLike) -> StudySource:
    if isinstance(study, str | os.PathLike):
        return StudySource.from_path(Path(study))
    return StudySource.from_data(study)


def with_bundle(study: Study, source: StudySource) -> tuple[Study, bytes | None]:
    """The study naming its model's files as they are now, and their archive.

    A `bundle` written in the study stands only where no file is at hand, so an edit is never missed.
    """
    folder = source.folder or Path.cwd()
    model = study.model
    if not isinstance(model, BundledModel) or (model.bundle and not named_files(model, folder)):
        return study, None
    with source.locating():
        archive = pack(model, folder)
        return bind(study, archive), archive

"""From what a user hands over, a path or a dict, to a study and its model's files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfail_schemas.binding import bind
from pfail_schemas.bundles import bundle_hash, pack
from pfail_schemas.model_files import named_files
from pfail_schemas.models import BundledModel, Model
from pfail_schemas.reading import StudySource
from pfail_schemas.reading.record import read_record
from pfail_schemas.registry import NewModel
from pfail_schemas.study import Study

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
MethodLike = str | Mapping[str, Any]


def source_of(study: StudyLike) -> StudySource:
    if isinstance(study, str | os.PathLike):
        return StudySource.from_path(Path(study))
    return StudySource.from_data(study).with_tables()


def with_bundle(study: Study, source: StudySource) -> tuple[Study, bytes | None]:
    """The study naming its model's files as they are now, and their archive."""
    with source.locating():
        archive = _packed(study.model, source)
        return (study if archive is None else bind(study, archive)), archive


def model_to_register(
    name: str, description: str | None, source: StudySource
) -> tuple[NewModel, bytes | None]:
    """The source's `model` section naming its files as they are now, and their archive."""
    given = {"name": name, "description": description, "model": source.data.get("model")}
    with source.locating():
        new = read_record(NewModel, {key: value for key, value in given.items() if value is not None})
        if (archive := _packed(new.model, source)) is None:
            return new, None
    model = new.model.model_copy(update={"bundle": bundle_hash(archive)})
    return new.model_copy(update={"model": model}), archive


def _packed(model: Model | None, source: StudySource) -> bytes | None:
    """A `bundle` written in the model stands only where no file is at hand, so an edit is never missed."""
    folder = source.folder or Path.cwd()
    if not isinstance(model, BundledModel) or (model.bundle and not named_files(model, folder)):
        return None
    return pack(model, folder)

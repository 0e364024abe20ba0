"""Uploading a model's files."""

from fastapi import APIRouter

from pfail_api.access import Maintainer, TheStore
from pfail_api.bodies import ARCHIVE_BODY, Archive
from pfail_api.problems import documented
from pfail_schemas.bundles import contents
from pfail_schemas.replies import Bundle

router = APIRouter(tags=["bundles"], responses=documented(401, 403, 413, 422, 503))


@router.post("/bundles", status_code=201, openapi_extra=ARCHIVE_BODY)
def upload_bundle(caller: Maintainer, store: TheStore, archive: Archive) -> Bundle:
    """Store a zip archive of a model's files. A study names it by its hash, in `model.bundle`."""
    files = contents(archive)
    return Bundle(hash=store.bundles.put(caller.team, archive), files=files)

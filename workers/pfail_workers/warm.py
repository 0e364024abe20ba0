"""What a worker keeps between tasks: the latest bundles, and their models' idle processes."""

import atexit
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pfail_schemas.bundles import BadBundle, bundle_hash
from pfail_schemas.models import Model, UMBridgeModel
from pfail_workers.model_process import ModelProcess
from pfail_workers.umbridge import UMBridgeClient

Callee = ModelProcess | UMBridgeClient

_KEPT = 4
_lock = threading.Lock()
_archives: dict[str, bytes] = {}
_idle: list[Callee] = []


class BundleMissing(Exception):
    """This worker does not have the bundle: call again with its bytes."""


def archive_of(model: Model, offered: bytes | None) -> bytes:
    if isinstance(model, UMBridgeModel):
        return b""
    key = model.bundle or ""
    with _lock:
        archive = _archives.pop(key, None)
        if archive is None:
            if offered is None:
                raise BundleMissing(key)
            if bundle_hash(offered) != key:
                raise BadBundle(f"The bundle's content does not match its hash {key}.")
            archive = offered
        _archives[key] = archive
        if len(_archives) > _KEPT:
            del _archives[next(iter(_archives))]
    return archive


@contextmanager
def process_for(model: Model, archive: bytes) -> Iterator[Callee]:
    """Lend a process of this model, warm if there is one."""
    process = _take(model) or (
        UMBridgeClient(model) if isinstance(model, UMBridgeModel) else ModelProcess(model, archive)
    )
    try:
        yield process
    except BaseException:
        process.close()
        raise
    if process.alive:
        with _lock:
            _idle.append(process)
            if len(_idle) > _KEPT:
                _idle.pop(0).close()


@atexit.register
def close_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().close()


def _take(model: Model) -> Callee | None:
    with _lock:
        for process in [process for process in _idle if process.model == model]:
            _idle.remove(process)
            if process.alive:
                return process
            process.close()
    return None

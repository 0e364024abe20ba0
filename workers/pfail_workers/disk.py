"""Where a worker makes its run folders, and whether there is room."""

import os
from pathlib import Path

from pfail_workers.errors import WorkerTrouble

_NO_SPACE = (b"No space left on device", b"Disk quota exceeded")
_SPARE_BYTES = 2**20
_SPARE_FILES = 8


def runs_folder() -> Path:
    """Under this worker's own PFAIL_HOME."""
    return Path(os.environ.get("PFAIL_HOME") or "~/.pfail").expanduser().absolute() / "runs"


def check_space(folder: Path, log: bytes) -> None:
    """The log counts too, as a solver may clear its scratch files on its way out, or keep them elsewhere."""
    if any(complaint in log for complaint in _NO_SPACE):
        raise WorkerTrouble(
            f"the model found a disk full. Free some space at {folder}, or where else it writes."
        )
    disk = os.statvfs(folder)
    no_bytes = disk.f_blocks > 0 and disk.f_bavail * disk.f_frsize < _SPARE_BYTES
    if no_bytes or (disk.f_files > 0 and disk.f_favail < _SPARE_FILES):
        raise WorkerTrouble(f"the disk is full at {folder}. Free some space there.")

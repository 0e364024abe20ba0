"""Files for finished runs that the database cannot take, until it can."""

import os
import secrets
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from pfail_services.run import Run
from pfail_services.store.claims import runs_of
from pfail_services.store.columns import pack, unpack
from pfail_services.store.leases import Lease


class _Kept(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    round: int
    inputs: bytes
    outputs: bytes
    worker: str
    seconds: float
    errors: dict[int, bytes]
    log: bytes
    exit_status: int | None

    @classmethod
    def of(cls, round_: int, run: Run) -> "_Kept":
        packed = {
            "inputs": pack(run.inputs),
            "outputs": pack(run.outputs),
            "errors": {row: error.encode(errors="replace") for row, error in run.errors.items()},
            "log": run.log.encode(errors="replace"),
        }
        return cls.model_validate(vars(run) | packed | {"round": round_})

    def run(self) -> Run:
        errors = {row: error.decode() for row, error in self.errors.items()}
        inputs, outputs = unpack(self.inputs), unpack(self.outputs)
        return Run(inputs, outputs, self.worker, self.seconds, errors, self.log.decode(), self.exit_status)


class Rescue:
    """The files go in pfail's home or, if that is full or gone, in the temporary folder."""

    def __init__(self, home: Path) -> None:
        self._home = home

    def keep(self, study_id: str, round_: int, runs: Sequence[Run]) -> bool:
        """Returns False if there is no room anywhere."""
        lines = "".join(_Kept.of(round_, run).model_dump_json() + "\n" for run in runs)
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(mode=0o700, exist_ok=True)
                if _is_private(folder):
                    _write_whole(folder / f"{study_id}-{secrets.token_hex(8)}.jsonl", lines)
                    return True
        return False

    def restore(self, lease: Lease) -> None:
        """Move into the store all that was kept for any of its studies."""
        for folder in filter(_is_private, self._folders()):
            for path in folder.glob("*.jsonl"):
                if runs := runs_of(lease, path.name.partition("-")[0]):
                    with suppress(FileNotFoundError):  # Another study came first.
                        for kept in map(_Kept.model_validate_json, path.read_bytes().splitlines()):
                            runs.record_unless_stored(kept.round, [kept.run()])
                        path.unlink()

    def _folders(self) -> Iterator[Path]:
        yield self._home / "unstored"
        with suppress(OSError):  # Raised if no temporary folder can be written.
            yield Path(tempfile.gettempdir()) / f"pfail-unstored-{os.getuid()}"


def _is_private(folder: Path) -> bool:
    """Whoever can write there could forge results."""
    with suppress(OSError):
        status = folder.lstat()
        return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077
    return False


def _write_whole(path: Path, text: str) -> None:
    partial = path.with_suffix(".partial")
    try:
        with partial.open("w") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""A model's files as one archive, named by its hash, for workers that share no disk with the service.

The archive is an uncompressed zip without dates, so the same files give the same bytes on any machine.
"""

import hashlib
import io
import zipfile
from pathlib import Path, PurePosixPath

from pfail_schemas.errors import PfailError, StudyError
from pfail_schemas.model_files import files_of
from pfail_schemas.models import BundledModel, CommandModel

MAX_BYTES = 256 * 2**20
_EXECUTABLE = 0o100


class BadBundle(PfailError, ValueError):
    """The bytes are no archive that can be unpacked safely."""


def bundle_hash(archive: bytes) -> str:
    return hashlib.sha256(archive).hexdigest()


def pack(model: BundledModel, folder: Path) -> bytes:
    """The files that the model names, and the modules that they import. Raises StudyError if one is missing."""
    folder = folder.absolute()
    try:
        paths = files_of(model, folder)
        if sum(path.stat().st_size for path in paths) > MAX_BYTES:
            message = f"the files exceed {MAX_BYTES >> 20} MB: install large data on the workers instead"
            raise StudyError.at("model.files", message)
        return _archive({path.relative_to(folder).as_posix(): path for path in paths})
    except OSError as error:
        raise StudyError.at("model", f"cannot read {error.filename}: {error.strerror}") from error


def contents(archive: bytes) -> list[str]:
    """The paths in an archive. Raises BadBundle unless all are intact and would stay inside their folder."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as opened:
            if sum(entry.file_size for entry in opened.infolist()) > MAX_BYTES:
                raise BadBundle(f"The bundle unpacks to more than {MAX_BYTES >> 20} MB.")
            if damaged := opened.testzip():
                raise BadBundle(f"{damaged!r} is damaged in the bundle: upload it again.")
            names = [entry.filename for entry in opened.infolist() if not entry.is_dir()]
    except BadBundle:
        raise
    except Exception as error:  # each decompressor has errors of its own
        raise BadBundle(f"A bundle must be a zip archive of the model's files ({error}).") from error
    _check_names(names)
    return names


def read(archive: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return opened.read(name)


def check_program(model: CommandModel, archive: bytes) -> None:
    """A program or script that should come with the bundle is there. Whether one is installed shows later."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        modes = {PurePosixPath(entry.filename): entry.external_attr >> 16 for entry in opened.infolist()}
    program, *arguments = model.words
    own = [program] if "/" in program else []
    if program == "{python}":
        own = [script for script in arguments[:1] if script.endswith(".py")]
    for path in map(PurePosixPath, own):
        if not path.is_absolute() and path not in modes:
            raise StudyError.at("model.command", f"there is no file {path}: put it in the study's folder")
    if not modes.get(PurePosixPath(program), _EXECUTABLE) & _EXECUTABLE:
        raise StudyError.at("model.command", f"{program} is not executable: run chmod +x {program}")


def unpack(archive: bytes, destination: Path) -> None:
    """Write the files below an empty folder. Only regular files are made, never links."""
    names = contents(archive)
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        for name in names:
            target = destination / name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(opened.read(name))
            target.chmod(0o755 if opened.getinfo(name).external_attr >> 16 & _EXECUTABLE else 0o644)


def _check_names(names: list[str]) -> None:
    paths = [PurePosixPath(name) for name in names]
    folders = {parent for path in paths for parent in path.parents}
    for path in paths:
        if path.is_absolute() or ".." in path.parts or not path.parts:
            raise BadBundle(f"{str(path)!r} would lie outside the bundle's folder: use relative paths.")
        if path in folders:
            raise BadBundle(f"{str(path)!r} is both a file and a folder in the bundle.")


def _archive(files: dict[str, Path]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, path in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, wherever it was packed
            entry.external_attr = (0o100755 if path.stat().st_mode & _EXECUTABLE else 0o100644) << 16
            archive.writestr(entry, path.read_bytes())
    return buffer.getvalue()

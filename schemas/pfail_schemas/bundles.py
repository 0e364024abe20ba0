"""A model's files as one archive, named by its hash, for workers that share no disk with the service.

The archive is an uncompressed zip without dates, so the same files give the same bytes on any machine.
"""

import hashlib
import io
import os
import zipfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from pfail_schemas.errors import PfailError, StudyError
from pfail_schemas.limits import MAX_BUNDLE_BYTES, MAX_BUNDLE_FILES, MAX_PATH_LENGTH, MB
from pfail_schemas.model_files import files_of, installed_code
from pfail_schemas.models import BundledModel, CommandModel

_EXECUTABLE = 0o100
_INVENTORY = ".pfail-installed"
"""The hashes of code that stays where it is. They are in the bundle so that an edit changes its hash."""
_MOST_INDEX_BYTES = MAX_BUNDLE_FILES * (MAX_PATH_LENGTH + 128)  # an entry is a path and a header
_TOO_MANY = f"The bundle has more files than the limit of {MAX_BUNDLE_FILES:,}"
_INSTALL = "Install large data on the workers instead."


class BadBundle(PfailError, ValueError):
    """The bytes are no archive that can be unpacked safely."""


class _BoundedIndex(io.BytesIO):
    """zipfile takes in an archive's whole index by one read, before its files can be counted."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _MOST_INDEX_BYTES:
            raise BadBundle(f"{_TOO_MANY}. {_INSTALL}")
        return super().read(size)


def bundle_hash(archive: bytes) -> str:
    return hashlib.sha256(archive).hexdigest()


def pack(model: BundledModel, folder: Path) -> bytes:
    """The files that the model names, and the modules that they import. Raises StudyError if one is missing."""
    folder = folder.absolute()
    try:
        paths = {path.relative_to(folder).as_posix(): path for path in files_of(model, folder)}
        _check_sizes({name: path.stat().st_size for name, path in paths.items()})
        return _archive(paths, _inventory(installed_code(model)))
    except BadBundle as error:
        raise StudyError.at("model.files", str(error)) from None
    except OSError as error:
        raise StudyError.at("model", f"cannot read {error.filename}: {error.strerror}") from error


def contents(archive: bytes) -> list[str]:
    """The paths in an archive. Raises BadBundle unless all are intact and would stay inside their folder."""
    try:
        with zipfile.ZipFile(_BoundedIndex(archive)) as opened:
            _check_entries(opened.infolist())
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
        return _read(opened, name)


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
            target.write_bytes(_read(opened, name))
            target.chmod(0o755 if opened.getinfo(name).external_attr >> 16 & _EXECUTABLE else 0o644)


def _read(opened: zipfile.ZipFile, name: str) -> bytes:
    """Asked for no size, zipfile would inflate all that is there, whatever size the entry states."""
    with opened.open(name) as file:
        return file.read(opened.getinfo(name).file_size)


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    _check_sizes({entry.filename: entry.file_size for entry in entries})
    for name, count in Counter(entry.filename for entry in entries).items():
        if count > 1:
            raise BadBundle(f"{name!r} is in the bundle {count} times: keep one.")
    # zipfile cannot bound what the other methods unpack to.
    if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise BadBundle("A bundle's files must be stored or deflated: zip them with the default method.")


def _check_sizes(sizes: Mapping[str, int]) -> None:
    if len(sizes) > MAX_BUNDLE_FILES:
        raise BadBundle(f"{_TOO_MANY}. {_INSTALL}")
    if sum(sizes.values()) > MAX_BUNDLE_BYTES:
        raise BadBundle(f"The bundle's files exceed the limit of {MAX_BUNDLE_BYTES // MB} MB. {_INSTALL}")
    if len(longest := max(sizes, key=len, default="")) > MAX_PATH_LENGTH:
        raise BadBundle(
            f"The path {longest[:40]!r}... is over the limit of {MAX_PATH_LENGTH} characters. Shorten it."
        )


def _check_names(names: list[str]) -> None:
    paths = [PurePosixPath(name) for name in names]
    folders = {parent for path in paths for parent in path.parents}
    for path in paths:
        if path.is_absolute() or ".." in path.parts or not path.parts:
            raise BadBundle(f"{str(path)!r} would lie outside the bundle's folder: use relative paths.")
        if path in folders:
            raise BadBundle(f"{str(path)!r} is both a file and a folder in the bundle.")


def _inventory(paths: set[Path]) -> str:
    lines = []
    for path in sorted(paths):
        with path.open("rb") as file:
            lines.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path}\n")
    return "".join(lines)


def _archive(files: dict[str, Path], inventory: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, path in sorted(files.items()):
            archive.writestr(_entry(name, bool(path.stat().st_mode & _EXECUTABLE)), path.read_bytes())
        if inventory:
            archive.writestr(_entry(_INVENTORY, False), os.fsencode(inventory))
    return buffer.getvalue()


def _entry(name: str, is_executable: bool) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)
    entry.create_system = 3  # Unix, wherever it was packed
    entry.external_attr = (0o100755 if is_executable else 0o100644) << 16
    return entry

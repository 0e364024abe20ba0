"""A model's files as one archive, named by its hash, for workers that share no disk with the service.

The archive is an uncompressed zip without dates, so the same files give the same bytes on any machine.
"""

import ast
import difflib
import hashlib
import io
import os
import symtable
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from pfail_schemas.errors import PfailError, StudyError
from pfail_schemas.models import Model

MAX_BYTES = 256 * 2**20
_EXECUTABLE = 0o100


class BadBundle(PfailError, ValueError):
    """The bytes are no archive that can be unpacked safely."""


def bundle_hash(archive: bytes) -> str:
    return hashlib.sha256(archive).hexdigest()


def pack(model: Model, folder: Path) -> bytes:
    """The script, the modules beside it that it imports, and `files`. Raises StudyError if one is missing."""
    folder = folder.absolute()
    script = folder / model.script
    try:
        _check_script(script, model)
        paths = _with_imports({script, *_listed_files(model, folder)}, script.parent, folder)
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


def _check_script(script: Path, model: Model) -> None:
    if not script.is_file():
        message = f"there is no file {model.script} in {script.parent}: paths start at the study's folder"
        raise StudyError.at("model.python", message)
    source = script.read_bytes()
    try:
        tree = ast.parse(source)
        names = symtable.symtable(ast.unparse(tree), model.script, "exec").get_identifiers()
    except (SyntaxError, ValueError) as error:
        raise StudyError.at("model.python", f"{model.script} is not valid Python: {error}") from error
    imports_all = any(isinstance(node, ast.alias) and node.name == "*" for node in ast.walk(tree))
    if model.function not in names and not imports_all:
        nearest = difflib.get_close_matches(model.function, list(names), n=1)
        fix = f"did you mean {nearest[0]}?" if nearest else "define it at the top level"
        raise StudyError.at("model.python", f"{model.script} has no function {model.function}: {fix}")


def _listed_files(model: Model, folder: Path) -> Iterator[Path]:
    for index, pattern in enumerate(model.files):
        try:
            matches = [folder / pattern] if (folder / pattern).exists() else list(folder.glob(pattern))
        except ValueError as error:
            raise StudyError.at(f"model.files[{index}]", str(error)) from error
        if not matches:
            raise StudyError.at(f"model.files[{index}]", f"nothing in {folder} matches {pattern}")
        for match in matches:
            yield from _files_below(match) if match.is_dir() else [match]


def _files_below(folder: Path) -> Iterator[Path]:
    """Hidden entries and bytecode are left out: they change without the model changing."""
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "__pycache__"]
        yield from (Path(parent, name) for name in files if not name.startswith("."))


def _with_imports(paths: set[Path], script_folder: Path, folder: Path) -> set[Path]:
    pending = [path for path in paths if path.suffix == ".py"]
    while pending:
        for module in _imported_files(pending.pop(), [script_folder, folder]):
            if module not in paths and module.is_relative_to(folder) and module.is_file():
                paths.add(module)
                pending.append(module)
    return paths


def _imported_files(path: Path, roots: list[Path]) -> Iterator[Path]:
    """Every file that one of this module's import statements might mean."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # the run reports it, if the module is really imported
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        package = node.module or "" if isinstance(node, ast.ImportFrom) else ""
        level = node.level if isinstance(node, ast.ImportFrom) else 0
        for root in path.parents[level - 1 : level] if level else roots:
            for alias in node.names:
                yield from _module_files(root, f"{package}.{alias.name}".strip(".").split("."))


def _module_files(root: Path, parts: list[str]) -> Iterator[Path]:
    for part in parts:
        if part == "*":
            yield from root.glob("*.py")
            return
        yield root / f"{part}.py"
        root /= part
        yield root / "__init__.py"

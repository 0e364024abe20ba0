"""Which files in a study's folder belong to its model."""

import ast
import difflib
import os
import re
import symtable
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pfail_schemas.errors import StudyError
from pfail_schemas.models import BundledModel, CommandModel, PythonModel
from pfail_schemas.paths import inside

_SCRIPTS = {".py", ".sh", ".bash", ".pl", ".rb", ".js", ".jl", ".m", ".r", ".tcl", ".lua", ".jar"}
_SHELL_PART = re.compile(r"""[^\s;&|<>()'"=]+""")


def files_of(model: BundledModel, folder: Path) -> set[Path]:
    """Raises StudyError if one is missing."""
    if isinstance(model, PythonModel):
        _check_script(folder / model.script, model)
    elif missing := [name for name in model.templates if not (folder / name).is_file()]:
        message = f"there is no file {missing[0]} in {folder}: paths start at the study's folder"
        raise StudyError.at(f"model.templates[{model.templates.index(missing[0])}]", message)
    named = named_files(model, folder)
    roots = [*{path.parent for path in named if path.suffix == ".py"}, folder]
    paths = _with_imports({*named, *_listed_files(model, folder)}, roots, folder)
    return paths - {folder / name for name in model.made_files} if isinstance(model, CommandModel) else paths


def named_files(model: BundledModel, folder: Path) -> list[Path]:
    """Of the script, the templates and the command's words, those that are files in the folder."""
    if isinstance(model, PythonModel):
        return _existing([model.script], folder)
    scripts = filter(_is_code, _existing(_within_words(model), folder))
    return [*_existing([*model.templates, *model.words], folder), *scripts]


def installed_code(model: BundledModel) -> set[Path]:
    """The programs and scripts that a command names by absolute paths, as far as they are on this machine.

    Other such files are left out, because a solver may well write to them.
    """
    words = _within_words(model) if isinstance(model, CommandModel) else []
    readable = {Path(word) for word in words if word.startswith("/") and os.access(word, os.R_OK)}
    code = [path for path in readable if path.is_file() and _is_code(path)]
    return {each for path in code for each in _with_imports({path}, [path.parent], path.parent)}


def _existing(names: list[str], folder: Path) -> list[Path]:
    found = []
    for name in names:
        with suppress(ValueError, OSError):  # most words of a command are no paths
            if (path := folder / inside(name)).is_file():
                found.append(path)
    return found


def _within_words(model: CommandModel) -> list[str]:
    """The command's words, and those of a line that it hands to a shell."""
    return [*model.words, *(part for word in model.words for part in _SHELL_PART.findall(word))]


def _is_code(path: Path) -> bool:
    if path.suffix.lower() in _SCRIPTS:
        return True
    # Some file systems mark every file executable.
    with suppress(OSError), path.open("rb") as file:
        return os.access(path, os.X_OK) and file.read(4).startswith((b"#!", b"\x7fELF"))
    return False


def _check_script(script: Path, model: PythonModel) -> None:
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


def _listed_files(model: BundledModel, folder: Path) -> Iterator[Path]:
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


def _with_imports(paths: set[Path], roots: list[Path], folder: Path) -> set[Path]:
    pending = [path for path in paths if path.suffix == ".py"]
    while pending:
        for module in _imported_files(pending.pop(), roots):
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

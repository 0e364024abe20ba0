"""`pfail init`: a study to start from."""

import os
import re
import shlex
from pathlib import Path

from pfail._http import Refused
from pfail.cli.output import plain, say, stdout
from pfail_schemas.json_schema import KEYS
from pfail_services import examples
from pfail_services.store import NotFound

_OPTIONS = {"method": "auto", "target_cov": "0.05", "max_calls": "10000", "seed": "0"}
_HEADER = """\
# A starter study: change it to suit your design. `pfail check {file}` shows how it is understood.
# For help in an editor, run `pfail schema > study.schema.json` and give the editor that file.

"""


def list_examples() -> None:
    width = max(len(example.name) for example in examples.EXAMPLES)
    for example in examples.EXAMPLES:
        stdout.print(plain(f"  {example.name:{width}}  {example.description}"), soft_wrap=True)


def start_study(name: str | None, folder: Path | None) -> None:
    try:
        example = examples.find(name) if name else examples.EXAMPLES[0]
    except NotFound as error:
        raise Refused(f"{error} The example comes first, and then the folder.") from None
    folder = folder or Path(example.name)
    study = folder / example.study_file
    files = {folder / path.name: path.read_bytes() for path in example.files}
    _write_new(files | {study: _commented(example).encode()}, folder)
    say(f"Wrote {', '.join(map(str, files))}. Next:\n")
    for command in ("check", "run"):
        say(f"  pfail {command} {shlex.quote(str(study))}", "bold")
    if name is None:
        say("\nTo start from another example, use `pfail init EXAMPLE [FOLDER]`:\n")
        list_examples()


def _commented(example: examples.Example) -> str:
    """Every key gets a comment, unless it has its own, and the usual options that it lacks follow."""
    lines: list[str] = []
    for line in example.text.splitlines():
        key = re.match(r"(\w+):", line)
        if key and key[1] != "name" and not (lines and lines[-1].startswith("#")):
            lines += ["", f"# {KEYS[key[1]]}"]
        lines.append(line)
    for option, value in _OPTIONS.items():
        if option not in example.source.data:
            lines += ["", f"# {KEYS[option]}", f"# {option}: {value}"]
    return _HEADER.format(file=example.study_file) + "\n".join(lines) + "\n"


def _write_new(files: dict[Path, bytes], folder: Path) -> None:
    if taken := next(filter(os.path.lexists, files), None):
        raise Refused(
            f"{taken} exists, so nothing was written. Name another folder: pfail init EXAMPLE FOLDER."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise Refused(f"Cannot write {error.filename}: {error.strerror}. Name another folder.") from None

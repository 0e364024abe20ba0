"""A run's folder: filled from the bundle, and afterwards cleared away or kept."""

import json
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from pfail_schemas.formulas.parser import parse
from pfail_schemas.models import DAKOTA_PARAMETERS, INPUTS_FILE, Binding, CommandModel
from pfail_schemas.templates import Template, TemplateError, values_at
from pfail_workers.command import dakota
from pfail_workers.command.reading import Output
from pfail_workers.errors import BadRun

LOG_FILE = "pfail.log"
_FAILED_FOLDERS = 100


class Folders:
    """Runs take place beside `bundle`, in the scratch folder that the keeper removes in the end."""

    def __init__(self, model: CommandModel, bundle: Path) -> None:
        self._model, self._bundle = model, bundle
        self._kept = bundle.parent.parent / model.fingerprint()[:12]
        self._define = [(name, parse(formula)) for name, formula in (model.binding or Binding()).define]
        self._templates = [Template.parse(name, (bundle / name).read_bytes()) for name in model.templates]
        self._count = 0
        bundle.mkdir(exist_ok=True)
        for stale in model.made_files:
            (bundle / stale).parent.mkdir(parents=True, exist_ok=True)
            (bundle / stale).unlink(missing_ok=True)

    def make(self) -> Path:
        """Copies, never links: a solver may write to its input."""
        self._count += 1
        folder = self._bundle.with_name(f"run-{self._count}")
        shutil.copytree(self._bundle, folder, copy_function=shutil.copy)
        return folder

    def write_inputs(self, folder: Path, point: Mapping[str, Output]) -> None:
        (folder / INPUTS_FILE).write_text(json.dumps(point))
        if self._model.protocol == "dakota":
            text = dakota.parameters(point, list(self._model.outputs or ()))
            (folder / DAKOTA_PARAMETERS).write_text(text, encoding="utf-8")
        values = values_at(point, self._define)
        for template in self._templates:
            try:
                (folder / template.name).write_bytes(template.render(values))
            except TemplateError as error:
                raise BadRun(str(error)) from None

    def finish(self, folder: Path, log: bytes, *, failed: bool) -> Path | None:
        """Where the folder now is, if it was kept."""
        if not (folder.is_dir() and (self._model.keep_folders or (failed and self._has_room()))):
            shutil.rmtree(folder, ignore_errors=True)
            return None
        (folder / LOG_FILE).write_bytes(log)
        self._kept.mkdir(exist_ok=True)
        return folder.rename(self._kept / f"{'failed' if failed else 'run'}-{secrets.token_hex(6)}")

    def _has_room(self) -> bool:
        return sum(1 for _ in self._kept.glob("failed-*")) < _FAILED_FOLDERS

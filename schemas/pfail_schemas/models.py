"""The expensive part of a study: what turns variables into named outputs."""

import hashlib
import json
import re
import shlex
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Discriminator, Field, JsonValue, Tag, field_validator, model_validator

from pfail_schemas.base import Record
from pfail_schemas.cluster import Licences, Resources
from pfail_schemas.errors import StudyError
from pfail_schemas.formulas.parser import NAME
from pfail_schemas.numbers import AS_WRITTEN
from pfail_schemas.paths import InsidePath, inside
from pfail_schemas.readers import Reader

ErrorPolicy = Literal["stop", "failure", "safe", "bounds"]
COUNTED_AS_FAILURES: tuple[ErrorPolicy, ...] = ("failure", "bounds")
BundleHash = Annotated[str, Field(pattern="^[0-9a-f]{64}$", description="SHA-256 of the model's files.")]

INPUTS_FILE, OUTPUTS_FILE = "inputs.json", "outputs.json"
DAKOTA_PARAMETERS, DAKOTA_RESULTS = "params.in", "results.out"
_SHELL_WORD = re.compile(r"\|\|?|&&?|;|<|[12&]?>.*")


def _usable_names(outputs: Any) -> Any:
    for name in outputs:
        if not re.fullmatch(NAME, name):
            raise ValueError(f"A formula cannot use {name!r}. Name it with letters, digits and underscores.")
    if not outputs or len(set(outputs)) < len(outputs):
        raise ValueError("Name each output once, as in outputs: [deflection].")
    return outputs


OutputNames = Annotated[tuple[str, ...], AfterValidator(_usable_names)]
Outputs = Annotated[
    Annotated[dict[str, Reader], AfterValidator(_usable_names), Tag("dict")]
    | Annotated[OutputNames, Tag("tuple")],
    Discriminator(lambda outputs: "dict" if isinstance(outputs, Mapping) else "tuple"),
]


class _Model(Record):
    version: Annotated[
        str | None, Field(coerce_numbers_to_str=True, description="Change it to set stored runs aside.")
    ] = None
    timeout: Annotated[
        float | None, Field(gt=0, le=1e8, description="Seconds that one run may take."), AS_WRITTEN
    ] = None
    retries: Annotated[
        int, Field(ge=0, le=100, description="Further attempts at a failed run."), AS_WRITTEN
    ] = 0
    on_error: ErrorPolicy | None = None
    licences: Annotated[Licences | None, Field(description="What a run takes from each pool.")] = None
    resources: Annotated[Resources | None, Field(description="What a worker must offer to run it.")] = None

    def fingerprint(self) -> str:
        """A hash of all that can change an output. Runs are shared between models that agree on it."""
        decisive = self._decisive() | {"version": self.version}
        return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()

    def _decisive(self) -> dict[str, Any]:
        raise NotImplementedError


class _BundledModel(_Model):
    files: Annotated[tuple[InsidePath, ...], Field(description="Files, folders or patterns it needs.")] = ()
    bundle: BundleHash | None = None

    def _decisive(self) -> dict[str, Any]:
        if self.bundle is None:
            raise ValueError("A model has no fingerprint until its files are bundled.")
        return {"bundle": self.bundle}


class PythonModel(_BundledModel):
    """A function in a Python script, called with the variables as keyword arguments."""

    outputs: ClassVar[None] = None

    python: Annotated[str, Field(description="The script and its function, as in truss.py:analyse.")]
    vectorized: Annotated[bool, Field(description="Pass arrays, one row a point.")] = False

    @field_validator("python")
    @classmethod
    def _names_a_function(cls, value: str) -> str:
        script, _, function = value.rpartition(":")
        if not (script.endswith(".py") and function.isidentifier()):
            raise ValueError("name the script and its function, as in truss.py:analyse")
        inside(script)
        return value

    @property
    def script(self) -> str:
        return inside(self.python.rpartition(":")[0])

    @property
    def function(self) -> str:
        return self.python.rpartition(":")[2]

    def _decisive(self) -> dict[str, Any]:
        return super()._decisive() | {"python": self.python, "vectorized": self.vectorized}


class Binding(Record):
    """What a command model takes from its study. pfail works it out, and replaces any that is given."""

    define: Annotated[tuple[tuple[str, str], ...], Field(description="Names and formulas, in order.")] = ()
    rounded: Annotated[tuple[tuple[str, str], ...], Field(description="Formulas and their formats.")] = ()
    order: Annotated[tuple[str, ...], Field(description="Of the variables, for a Dakota driver.")] = ()


class CommandModel(_BundledModel):
    """A program, run without a shell in a folder of its own for each point."""

    vectorized: ClassVar[bool] = False

    command: str | tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]
    templates: Annotated[tuple[InsidePath, ...], Field(description="Files with {{ formulas }}.")] = ()
    outputs: Outputs | None = None
    protocol: Literal["dakota"] | None = None
    keep_folders: Annotated[bool, Field(description="Keep the folders of successful runs too.")] = False
    binding: Binding | None = None

    @field_validator("command")
    @classmethod
    def _needs_no_shell(cls, command: str | tuple[str, ...]) -> str | tuple[str, ...]:
        words = _words(command)
        if not words or not words[0] or "\0" in "".join(words):
            raise ValueError("Name the program to run, as in command: ccx -i tank.")
        if any(word.startswith("{{") or "={{" in word for word in words):
            raise ValueError(
                f"Formulas go in templates, not in the command. The inputs are in {INPUTS_FILE} too."
            )
        if isinstance(command, str) and (sign := next(filter(_SHELL_WORD.fullmatch, words), None)):
            raise ValueError(
                f"No shell runs the command, so {sign!r} has no effect. Put the steps in a script, or write "
                "command: [sh, -c, '...']."
            )
        return command

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.protocol == "dakota" and not isinstance(self.outputs, tuple):
            raise StudyError.at(
                "outputs", "List the driver's responses in order, as in outputs: [mass, stress]."
            )
        if clash := sorted(self.made_files.intersection(self.templates)):
            raise StudyError.at(
                "templates", f"Each run writes {clash[0]} afresh. Give the template another name."
            )
        return self

    @property
    def words(self) -> list[str]:
        return _words(self.command)

    @property
    def made_files(self) -> set[str]:
        """What pfail or the solver writes in a run. An old copy must never be in the run's folder."""
        if self.protocol == "dakota":
            return {INPUTS_FILE, DAKOTA_PARAMETERS, DAKOTA_RESULTS}
        if isinstance(self.outputs, dict):
            return {INPUTS_FILE, *(reader.file for reader in self.outputs.values() if reader.file)}
        return {INPUTS_FILE, OUTPUTS_FILE}

    def _decisive(self) -> dict[str, Any]:
        binding = self.binding or Binding()
        return super()._decisive() | {
            **self.model_dump(mode="json", include={"outputs", "protocol"}, exclude_none=True),
            "command": self.words,
            "templates": sorted(set(self.templates)),
            "define": {name: "".join(text.split()) for name, text in binding.define},
            "order": binding.order,
        }


class UMBridgeAddress(Record):
    url: str
    name: str = "forward"
    config: Annotated[dict[str, JsonValue], Field(default_factory=dict, description="Sent with each call.")]

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("Give the server's whole address, as in http://127.0.0.1:4242.")
        return url.rstrip("/")


class UMBridgeModel(_Model):
    """A model behind a UM-Bridge server."""

    vectorized: ClassVar[bool] = False
    bundle: ClassVar[None] = None

    umbridge: UMBridgeAddress
    inputs: Annotated[tuple[str, ...], Field(description="The variables it gets; by default all.")] = ()
    outputs: OutputNames

    def _decisive(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include={"umbridge", "inputs", "outputs"})


def _words(command: str | tuple[str, ...]) -> list[str]:
    try:
        return shlex.split(command) if isinstance(command, str) else list(command)
    except ValueError as error:
        raise ValueError(f"{error}. Mend the quotes, or write the command as a list.") from None


_KINDS = {"python": "PythonModel", "command": "CommandModel", "umbridge": "UMBridgeModel"}


def _kind(model: object) -> str | None:
    """A misspelt key still chooses its kind, whose error then suggests the spelling."""
    if not isinstance(model, Mapping):
        return type(model).__name__ if isinstance(model, _Model) else "PythonModel"
    keys = [key for key in _KINDS if key in model] or [
        near for key in model for near in get_close_matches(str(key), _KINDS, n=1, cutoff=0.7)
    ]
    return _KINDS[keys[0]] if len(keys) == 1 else None


BundledModel = PythonModel | CommandModel
Model = Annotated[
    Annotated[PythonModel, Tag("PythonModel")]
    | Annotated[CommandModel, Tag("CommandModel")]
    | Annotated[UMBridgeModel, Tag("UMBridgeModel")],
    Discriminator(
        _kind,
        custom_error_type="model_kind",
        custom_error_message="Give one of python, command, umbridge and use, as in model: {command: ccx -i tank}",
    ),
]

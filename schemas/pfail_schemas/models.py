"""The expensive part of a study: what turns variables into named outputs."""

import hashlib
import json
from pathlib import PurePosixPath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from pfail_schemas.base import Record

ErrorPolicy = Literal["stop", "failure", "safe", "bounds"]
BundleHash = Annotated[str, Field(pattern="^[0-9a-f]{64}$", description="SHA-256 of the model's files.")]


class PythonModel(Record):
    """A function in a Python script, called with the variables as keyword arguments."""

    python: Annotated[str, Field(description="The script and its function, as in truss.py:analyse.")]
    vectorized: Annotated[bool, Field(description="Pass arrays, one row a point.")] = False
    files: Annotated[tuple[str, ...], Field(description="Files, folders or patterns the script needs.")] = ()
    bundle: BundleHash | None = None
    version: Annotated[
        str | None, Field(coerce_numbers_to_str=True, description="Change it to set stored runs aside.")
    ] = None
    timeout: Annotated[float | None, Field(gt=0, le=1e8, description="Seconds that one run may take.")] = None
    retries: Annotated[int, Field(ge=0, le=100, description="Further attempts at a failed run.")] = 0
    on_error: ErrorPolicy | None = None

    @field_validator("python")
    @classmethod
    def _names_a_function(cls, value: str) -> str:
        script, _, function = value.rpartition(":")
        if not (script.endswith(".py") and function.isidentifier()):
            raise ValueError("name the script and its function, as in truss.py:analyse")
        _check_inside(script)
        return value

    @field_validator("files")
    @classmethod
    def _stay_inside(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        for path in value:
            _check_inside(path)
        return value

    @property
    def script(self) -> str:
        return self.python.rpartition(":")[0]

    @property
    def function(self) -> str:
        return self.python.rpartition(":")[2]

    def fingerprint(self) -> str:
        """A hash of all that can change an output. Runs are shared between models that agree on it."""
        if self.bundle is None:
            raise ValueError("A model has no fingerprint until its files are bundled.")
        decisive = self.model_dump(include={"python", "vectorized", "bundle", "version"})
        return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()


Model = PythonModel


def _check_inside(path: str) -> None:
    parsed = PurePosixPath(path)
    if not path or "\0" in path or parsed.is_absolute() or ".." in parsed.parts:
        raise ValueError(
            f"{path!r} is not inside the study's folder: move or link it there, and give a relative path"
        )

"""Paths that a study gives for its model's files."""

from pathlib import PurePosixPath
from typing import Annotated

from pydantic import AfterValidator


def inside(path: str) -> str:
    """The path in its plainest spelling. Raises ValueError if it could lead out of its folder."""
    parsed = PurePosixPath(path)
    if not path or "\0" in path or parsed.is_absolute() or ".." in parsed.parts:
        raise ValueError(
            f"{path!r} is not inside the study's folder: move or link it there, and give a relative path"
        )
    return str(parsed)


InsidePath = Annotated[str, AfterValidator(inside)]

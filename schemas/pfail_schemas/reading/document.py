"""YAML 1.2 or JSON text to plain data, with the line of every field.

All leniency about how a study was saved or spelt belongs here, ahead of the schema.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from pfail_schemas.errors import Fault, StudyError

MAX_FIELDS = 200_000
"""Counted with aliases expanded."""
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)


class _Constructor(SafeConstructor):
    """YAML 1.2 has no dates: a study may be named 2025-03-01."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def load(text: str | bytes) -> tuple[Any, dict[str, int]]:
    """The data, and the line of each field by its path. Raises StudyError."""
    text = decode(text)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    try:
        root = yaml.compose(_as_yaml(text))
        if root is None:
            return None, {}
        lines = _lines(root)
        return yaml.constructor.construct_document(root), lines
    except StudyError:
        raise
    except RecursionError:
        raise StudyError.at("", "The study nests too deeply, or an alias contains itself.") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise StudyError([_syntax_fault(error)]) from None


def decode(text: str | bytes) -> str:
    try:
        return text if isinstance(text, str) else text.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise StudyError([Fault("", "This is not UTF-8 text. Save the file as UTF-8.", line)]) from None


def _as_yaml(text: str) -> str:
    """JSON is YAML, except that it may be indented with tabs and writes some characters as two escapes."""
    try:
        json.loads(text)
    except ValueError:
        return text
    return _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))


def _lines(root: Node) -> dict[str, int]:
    lines: dict[str, int] = {}
    for count, (field, line) in enumerate(_fields(root, "")):
        if count == MAX_FIELDS:
            raise StudyError.at(
                "", f"The study has over {MAX_FIELDS:,} fields. Use vectors for like variables."
            )
        lines[field] = line
    return lines


def _fields(node: Node, path: str) -> Iterator[tuple[str, int]]:
    if isinstance(node, SequenceNode):
        for position, item in enumerate(node.value):
            yield f"{path}[{position}]", item.start_mark.line + 1
            yield from _fields(item, f"{path}[{position}]")
    elif isinstance(node, MappingNode):
        seen: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, ScalarNode):
                raise StudyError([Fault(path, "A key must be a plain name.", line)])
            field = f"{path}.{key.value}" if path else key.value
            if field in seen:
                message = f"'{key.value}' is already given on line {seen[field]}. Keep one of them."
                raise StudyError([Fault(field, message, line)])
            seen[field] = line
            yield field, line
            yield from _fields(value, field)


def _syntax_fault(error: Exception) -> Fault:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    start = getattr(error, "context_mark", None)
    within = (
        f", in what starts on line {start.line + 1}" if start and mark and start.line != mark.line else ""
    )
    message = (
        f"This is not valid YAML or JSON: {problem}{within}. "
        "Check the indentation and the brackets, and put text with special characters in quotes."
    )
    return Fault("", message, mark.line + 1 if mark else None)

"""YAML 1.2 or JSON text to plain data, with the line of every field.

Numbers in other spellings stay text, for the schema to read where it expects a number.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from pfail_schemas.decoding import decode
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import doubt_about
from pfail_schemas.reading.bounded import BoundedComposer, check_length
from pfail_schemas.reading.plain_json import plain_json
from pfail_schemas.reading.typing_habits import check_commas, with_plain_spaces

_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)


class _Constructor(SafeConstructor):
    """YAML 1.2 has no dates: a study may be named 2025-03-01. Nor is 010 or 1_000 taken for a number."""

    def construct_scalar(self, node: Node) -> Any:
        """Half of a surrogate pair is no text: it could be neither stored nor quoted in a message."""
        try:
            return super().construct_scalar(node).encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            message = "A \\u escape here is only half of a character. Write the character itself."
            raise StudyError([Fault("", message, node.start_mark.line + 1)]) from None

    def construct_number(self, node: ScalarNode) -> Any:
        if doubt_about(text := self.construct_scalar(node)):
            return text
        return SafeConstructor.yaml_constructors[node.tag](self, node)


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)
_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_number)
_Constructor.add_constructor("tag:yaml.org,2002:float", _Constructor.construct_number)


def load(text: str | bytes) -> tuple[Any, dict[str, int]]:
    """The data, and the line of each field by its path. Raises StudyError."""
    check_length(text)
    text = decode(text)
    if (data := plain_json(text)) is not None:
        return data, dict.fromkeys(data, 1)
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer, yaml.Constructor = BoundedComposer, _Constructor
    try:
        root = yaml.compose(_as_yaml(text))
        if root is None:
            return None, {}
        lines = dict(_fields(root, ""))
        return yaml.constructor.construct_document(root), lines
    except StudyError:
        raise
    except (YAMLError, ValueError, TypeError) as error:
        raise StudyError([_syntax_fault(error)]) from None


def _as_yaml(text: str) -> str:
    """JSON is YAML, except that it may be indented with tabs and writes some characters as two escapes."""
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return with_plain_spaces(text)
    return _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text.replace("\t", " "))


def _fields(node: Node, path: str) -> Iterator[tuple[str, int]]:
    check_commas(node, path)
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

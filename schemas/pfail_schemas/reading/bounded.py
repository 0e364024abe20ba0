"""YAML read only as far as the limits, with each alias counted as all that it stands for."""

from typing import Any, NamedTuple

from ruamel.yaml.composer import Composer
from ruamel.yaml.events import AliasEvent
from ruamel.yaml.nodes import ScalarNode

from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.limits import MAX_ALIASES, MAX_FIELDS, MAX_KEY_LENGTH, MAX_NESTING, MAX_STUDY_BYTES, MB

_TOO_LONG = f"The text is over the limit of {MAX_STUDY_BYTES // MB} MB"
_SHORTEN = "Use vectors for like variables."


def check_length(text: str | bytes) -> None:
    if len(text) > MAX_STUDY_BYTES:
        raise StudyError.at("", f"{_TOO_LONG}. {_SHORTEN}")


class _Extent(NamedTuple):
    fields: int
    characters: int
    levels: int


class BoundedComposer(Composer):
    def __init__(self, loader: Any = None) -> None:
        super().__init__(loader)
        self._fields = self._characters = self._aliases = self._level = self._deepest = 0
        self._anchored: dict[int, _Extent] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.parser.peek_event()
        line, is_key = event.start_mark.line + 1, parent is not None and index is None
        if isinstance(event, AliasEvent):
            node = super().compose_node(parent, index)
            if id(node) not in self._anchored:
                raise StudyError([Fault("", "This alias is inside what it stands for. Remove it.", line)])
            self._aliases += 1
            self._add(self._anchored[id(node)], line)
        else:
            fields, characters, deepest = self._fields, self._characters, self._deepest
            self._deepest = 0
            self._add(_Extent(int(not is_key), len(getattr(event, "value", "")), 1), line)
            self._level += 1
            node = super().compose_node(parent, index)
            self._level -= 1
            if event.anchor is not None:
                self._anchored[id(node)] = _Extent(
                    self._fields - fields, self._characters - characters, self._deepest - self._level
                )
            self._deepest = max(self._deepest, deepest)
        if is_key and isinstance(node, ScalarNode) and len(node.value) > MAX_KEY_LENGTH:
            message = f"This key is over the limit of {MAX_KEY_LENGTH} characters. Shorten it."
            raise StudyError([Fault("", message, line)])
        return node

    def _add(self, extent: _Extent, line: int) -> None:
        self._fields += extent.fields
        self._characters += extent.characters
        self._deepest = max(self._deepest, self._level + extent.levels)
        if excess := self._excess():
            raise StudyError([Fault("", excess, line)])

    def _excess(self) -> str | None:
        expanded = " with its aliases written out" if self._aliases else ""
        if self._deepest > MAX_NESTING:
            return f"The text nests deeper than the limit of {MAX_NESTING}{expanded}. Check the brackets."
        if self._aliases > MAX_ALIASES:
            return f"The text has more aliases than the limit of {MAX_ALIASES:,}. {_SHORTEN}"
        if self._fields > MAX_FIELDS:
            return f"The text has more fields than the limit of {MAX_FIELDS:,}{expanded}. {_SHORTEN}"
        return f"{_TOO_LONG}{expanded}. {_SHORTEN}" if self._characters > MAX_STUDY_BYTES else None

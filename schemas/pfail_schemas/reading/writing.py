"""Plain data to the text of a study file, laid out as a person would write it."""

import io
import math
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError

from pfail_schemas.errors import StudyError
from pfail_schemas.reading.document import load

_BLOCKS = ("variables", "correlation", "copulas", "model", "define", "what_if")
_EXACT_IN_JSON = 2**53


def portable(value: Any) -> Any:
    """What JSON cannot carry exactly, such as a seed of twenty digits, becomes text."""
    if isinstance(value, dict):
        return {str(key): portable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [portable(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) <= _EXACT_IN_JSON else str(value)
    return value if value is None else str(value)


def write(data: dict[str, Any], earlier: str = "") -> str:
    """YAML that reads as `data`. The comments and layout of an `earlier` text stay where they can."""
    yaml = YAML()
    yaml.width = 4096
    yaml.preserve_quotes = True
    yaml.indent(sequence=4, offset=2)
    try:
        if _reads_as(earlier, data):
            return earlier
        # An edit can spread through an alias, so the outcome is checked.
        if _reads_as(edited := _dump(yaml, _merged(yaml.load(earlier), data)), data):
            return edited
    except (StudyError, YAMLError):
        pass
    return _dump(yaml, _merged(None, data))


def _reads_as(text: str, data: dict[str, Any]) -> bool:
    return bool(_ordered(portable(load(text)[0])) == _ordered(portable(data)))


def _ordered(value: Any) -> Any:
    """The order of variables and of definitions matters."""
    return [(key, _ordered(each)) for key, each in value.items()] if isinstance(value, dict) else value


def _dump(yaml: YAML, document: Any) -> str:
    text = io.StringIO()
    yaml.dump(document, text)
    return text.getvalue()


def _merged(old: Any, new: Any, *, block: bool = True, top: bool = True) -> Any:
    if _ordered(portable(old)) == _ordered(new):
        return old
    if isinstance(new, dict):
        mapping = old if isinstance(old, CommentedMap) else _styled(CommentedMap(), block)
        for key in [key for key in mapping if key not in new]:
            del mapping[key]
        for key, value in new.items():
            mapping[key] = _merged(mapping.get(key), value, block=top and key in _BLOCKS, top=False)
            mapping.move_to_end(key)
        return mapping
    if isinstance(new, list):
        items = old if isinstance(old, CommentedSeq) else _styled(CommentedSeq(), block)
        while len(items) > len(new):
            items.pop()
        items.extend([None] * (len(new) - len(items)))
        for index, value in enumerate(new):
            items[index] = _merged(items[index], value, block=False, top=False)
        return items
    return new


def _styled(collection: Any, block: bool) -> Any:
    (collection.fa.set_block_style if block else collection.fa.set_flow_style)()
    return collection

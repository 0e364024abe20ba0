"""JSON as programs send it, read a hundred times faster than the YAML reader would."""

import json
from typing import Any

from pfail_schemas.limits import MAX_FIELDS, MAX_KEY_LENGTH, MAX_NESTING

_SEPARATORS = ((",", ":"), (", ", ": "))


def plain_json(text: str) -> dict[str, Any] | None:
    """The mapping, if the text is one line that leaves nothing to doubt or to refuse.

    Text that the data writes back exactly has no duplicate key, stray comma or odd number.
    """
    try:
        data = json.loads(text)
        if not (isinstance(data, dict) and _is_within_limits(data)):
            return None
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()  # refuses NaN and half characters
    except (ValueError, RecursionError):
        return None
    written = (json.dumps(data, ensure_ascii=text.isascii(), separators=each) for each in _SEPARATORS)
    return data if text in written else None


def _is_within_limits(data: dict[str, Any]) -> bool:
    level: list[Any] = [data]
    fields = 0
    for _ in range(MAX_NESTING):
        fields += len(level)
        mappings = [each for each in level if isinstance(each, dict)]
        if fields > MAX_FIELDS or any(len(key) > MAX_KEY_LENGTH for each in mappings for key in each):
            return False
        level = [item for each in level if isinstance(each, list) for item in each]
        level += [value for each in mappings for value in each.values()]
    return not level

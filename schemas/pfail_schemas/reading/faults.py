"""pydantic's errors, put in the words of the study file."""

from collections.abc import Iterator, Sequence
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import doubt_about
from pfail_schemas.wording import suggestion

_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text",
    "bool": "true or false",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "keys with values",
    "model": "keys with values",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_EXAMPLES = {
    "variables": "x: {dist: normal, mean: 0, std: 1}",
    "dist": "dist: normal",
    "limit_state": "limit_state: R - S",
    "correlation": "- [a, b, 0.3]",
    "copulas": "- {family: clayton, variables: [a, b], tau: 0.5}",
    "family": "family: clayton",
    "spectrum": "spectrum: {name: kaimal, length_scale: 340}",
    "frequencies": "frequencies: [0, 1]",
    "time": "time: {duration: 600}",
    "truncate": "truncate: [0, null]",
    "model": "model: {python: truss.py:analyse}",
    "method": "method: {name: meta_is, batch_size: 8}",
    "sensitivity": "sensitivity: [gradient]",
}


def faults_of(error: ValidationError, schema: type[BaseModel]) -> list[Fault]:
    """Of the complaints of a union's members about one value, only the first is kept."""
    faults: list[Fault] = []
    reported: set[str] = set()
    for details in error.errors():
        field, owner, kinds = _follow(schema, details["loc"])
        if field not in reported:
            faults.extend(_translate(details, field, owner, kinds))
        reported.add(field)
    return faults


def _translate(details: ErrorDetails, field: str, owner: Any, kinds: list[Any]) -> Iterator[Fault]:
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, StudyError):
        yield from (Fault(_join(field, fault.field), fault.message) for fault in cause.faults)
    else:
        yield Fault(field, str(cause) if cause else _message(details, field, owner, kinds))


def _message(details: ErrorDetails, field: str, owner: Any, kinds: list[Any]) -> str:
    kind, value, context = details["type"], details["input"], details.get("ctx", {})
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(details["loc"][-1], owner)
    if kind == "union_tag_invalid":
        hint = suggestion(context["tag"], filter(None, map(_tag, kinds)))
        return f"There is no {field} '{context['tag']}'. {hint}"
    if kind == "union_tag_not_found":
        return f"The name is missing.{_example(field)}"
    if kind == "literal_error":
        choices = [str(choice) for literal in kinds for choice in get_args(literal)]
        return f"{_shown(value)} is not known here. {suggestion(value, choices)}"
    if kind == "missing":
        return f"This is missing.{_example(field) or ' Add it.'}"
    if kind == "too_long" and isinstance(value, list | tuple):
        advice = " Write decimals with a point." if field.startswith("correlation[") else ""
        return f"This takes {context['max_length']} items, not {len(value)}.{advice}{_example(field)}"
    if kind in ("int_parsing", "float_parsing") and (doubt := doubt_about(str(value))):
        return doubt
    if details["loc"][-1:] == ("[key]",):
        return f"{_shown(value)} cannot be a name. Start it with a letter, or put it in quotes."
    if bound := next(iter(context.keys() & _BOUNDS.keys()), None):
        return f"This must be {_BOUNDS[bound]} {context[bound]:g}, not {_shown(value)}."
    if kind.endswith(("_type", "_parsing", "_number", "_from_float")) and kind.split("_")[0] in _WANTED:
        wanted = "a formula" if field.startswith(("limit_state", "define.")) else _WANTED[kind.split("_")[0]]
        return f"Write {wanted} here, not {_shown(value)}.{_example(field)}"
    return f"{details['msg'].replace('Input', 'This')}."


def _unknown_key(key: object, owner: type[BaseModel]) -> str:
    if tag := _tag(owner):
        options = [name for name in owner.model_fields if name != "name"]
        return f"{tag} has no option '{key}'. {suggestion(key, options)}"
    return f"There is no key '{key}'. {suggestion(key, _keys(owner))}"


def _keys(owner: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in owner.model_fields.items()]


def _example(field: str) -> str:
    """An example of the field, or of the collection that it is an entry of."""
    keys = [part.partition("[")[0] for part in field.split(".")]
    key = "variables" if keys[0] == "variables" and len(keys) == 2 else keys[-1]
    key = "copulas" if keys == ["copulas", "variables"] else key
    return f" For example: {_EXAMPLES[key]}" if key in _EXAMPLES else ""


def _shown(value: object) -> str:
    if isinstance(value, dict | list | tuple):
        return "keys with values" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return "an empty value" if value is None else repr(value)[:60]


def _follow(schema: type[BaseModel], location: Sequence[str | int]) -> tuple[str, Any, list[Any]]:
    """The field's path, the record that holds it and the types it may have.

    pydantic's location also names the members of unions, which mean nothing in the file.
    """
    field, owner, kinds = "", schema, [schema]
    for step in location:
        kind: Any = kinds[0] if kinds else None
        if len(kinds) > 1:
            kinds = [member for member in kinds if step in (_tag(member), getattr(member, "__name__", None))]
        elif _is_record(kind):
            field, owner, known = _join(field, str(step)), kind, kind.model_fields.get(step)
            kinds = _members(known.annotation) if known else []
        elif get_origin(kind) is dict:
            field, kinds = _join(field, str(step)), _members(get_args(kind)[1])
        elif isinstance(step, int) and get_args(kind):
            items = [item for item in get_args(kind) if item is not ...]
            field, kinds = f"{field}[{step}]", _members(items[min(step, len(items) - 1)])
        if step == "[key]":
            field = field.removesuffix(".[key]")
    return field, owner, kinds


def _members(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for part in get_args(annotation) for member in _members(part)]
    return [] if annotation is type(None) else [annotation]


def _is_record(kind: Any) -> bool:
    return hasattr(kind, "model_fields")


def _tag(kind: Any) -> str | None:
    """The fixed `name` by which a study chooses this record, if it has one."""
    name = kind.model_fields.get("name") if _is_record(kind) else None
    return get_args(name.annotation)[0] if name and get_origin(name.annotation) is Literal else None


def _join(path: str, key: str) -> str:
    return ".".join(filter(None, (path, key)))

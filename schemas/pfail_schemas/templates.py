"""A solver's input file with `{{ formula }}` or `{{ formula : format }}` where the numbers go."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pfail_schemas.formulas.evaluation import Value, evaluate
from pfail_schemas.formulas.parser import parse
from pfail_schemas.formulas.tree import CONSTANTS, FormulaError, Node

_FIELD = re.compile(r"\{\{(?!\{)(?:([^{}\n]*)\}\})?")
_FORMAT = re.compile(r"[<>]?\+?#?[0-9]{0,3}(?:(?:\.[0-9]{1,2})?[eEfFgG]|d)")


class TemplateError(ValueError):
    def __init__(self, name: str, line: int, message: str) -> None:
        super().__init__(f"{name}, line {line}: {message}")


@dataclass(frozen=True)
class Placeholder:
    line: int
    formula: Node
    format: str
    """Empty for the shortest text that reads back as the same number."""


@dataclass(frozen=True)
class Template:
    """All but the placeholders is kept byte for byte, whatever its encoding and line ends."""

    name: str
    texts: tuple[bytes, ...]
    """Before, between and after the placeholders."""
    placeholders: tuple[Placeholder, ...]

    @classmethod
    def parse(cls, name: str, content: bytes) -> Self:
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise TemplateError(name, 1, "This is UTF-16. Save it as UTF-8.")
        parts = _FIELD.split(content.decode(errors="surrogateescape"))
        line, placeholders = 1, []
        for before, field in zip(parts[::2], parts[1::2], strict=False):
            line += before.count("\n")
            try:
                placeholders.append(_placeholder(line, field))
            except FormulaError as error:
                raise TemplateError(name, line, str(error).encode(errors="replace").decode()) from None
        texts = tuple(text.encode(errors="surrogateescape") for text in parts[::2])
        return cls(name, texts, tuple(placeholders))

    def render(self, values: Mapping[str, Value]) -> bytes:
        """`values` come from `values_at`. Raises TemplateError where a formula has no finite value."""
        parts = [self.texts[0]]
        for placeholder, text in zip(self.placeholders, self.texts[1:], strict=True):
            number = evaluate(placeholder.formula, values).item()
            if not math.isfinite(number):
                raise TemplateError(self.name, placeholder.line, f"{placeholder.formula.text} is {number}")
            whole = placeholder.format.endswith("d")
            parts += [format(round(number) if whole else number, placeholder.format).encode(), text]
        return b"".join(parts)


def values_at(point: Mapping[str, ArrayLike], define: Iterable[tuple[str, Node]]) -> dict[str, Value]:
    """The value of every name at one point, in the shapes that formulas are evaluated in."""
    values = {name: np.asarray(value) for name, value in CONSTANTS.items()}
    values |= {name: np.asarray(value, dtype=float)[..., np.newaxis] for name, value in point.items()}
    for name, formula in define:
        values[name] = evaluate(formula, values)
    return values


def _placeholder(line: int, field: str | None) -> Placeholder:
    if field is None:
        raise FormulaError("'{{' is not closed on its line. Write {{ formula }}.")
    formula, colon, spec = (part.strip() for part in field.partition(":"))
    if colon and not _FORMAT.fullmatch(spec):
        raise FormulaError(f"'{spec}' is no format. Write one such as .6e, 12.4f, .9g or d.")
    return Placeholder(line, parse(formula), spec)

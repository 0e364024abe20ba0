"""A parsed formula, and the vocabulary of the language."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

CONSTANTS = {"pi": math.pi}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
REDUCTIONS = ("sum", "prod", "min", "max")
"""Given a single argument, these turn a vector into a number."""
ELEMENTWISE = (
    *("abs", "sqrt", "exp", "log", "log10", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "arcsinh", "arccosh", "arctanh"),
)
ARITY: dict[str, int | None] = {
    **dict.fromkeys((*ELEMENTWISE, "sum", "prod"), 1),
    **dict.fromkeys(("atan2", "arctan2"), 2),
    **dict.fromkeys(("min", "max")),
    "where": 3,
}
"""How many arguments each function takes; None for any number."""


class FormulaError(ValueError):
    """A formula cannot be read, or its parts do not fit together."""


@dataclass(frozen=True)
class Number:
    text: str
    value: float


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Element:
    text: str
    vector: "Node"
    index: int


@dataclass(frozen=True)
class Call:
    """A function, `negative` or a comparison, applied to its arguments."""

    text: str
    function: str
    arguments: tuple["Node", ...]

    @property
    def reduces(self) -> bool:
        return self.function in REDUCTIONS and len(self.arguments) == 1


@dataclass(frozen=True)
class Chain:
    """Operands with an operator between each two, taken from the left. A long sum stays a shallow tree."""

    text: str
    operators: tuple[str, ...]
    arguments: tuple["Node", ...]


Node = Number | Name | Element | Call | Chain


def names_in(node: Node) -> Iterator[str]:
    """Every name that the formula reads, in order, with repeats."""
    match node:
        case Name():
            yield node.text
        case Element():
            yield from names_in(node.vector)
        case Call() | Chain():
            for argument in node.arguments:
                yield from names_in(argument)

"""The study's `correlation` entries, and what they refer to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated, NamedTuple

from pfail_schemas.errors import Fault
from pfail_schemas.numbers import MAY_BE_PERCENT
from pfail_schemas.variables import Variable
from pfail_schemas.wording import suggestion

Correlation = tuple[str, str, Annotated[float, MAY_BE_PERCENT]]


class Target(NamedTuple):
    """One side of an entry: a whole variable, or one element of a vector."""

    name: str
    element: int | None

    @classmethod
    def of(cls, text: str) -> "Target":
        found = re.fullmatch(r"(.+)\[([0-9]{1,9})\]", text)
        return cls(found[1], int(found[2])) if found else cls(text, None)

    def overlaps(self, other: "Target") -> bool:
        return self.name == other.name and (self == other or None in (self.element, other.element))


def _rivals(target: Target) -> tuple[Target | str, ...]:
    """What it overlaps. A bare name stands for any part of that variable."""
    return (target.name,) if target.element is None else (target, Target(target.name, None))


def correlation_faults(entries: Sequence[Correlation], variables: Mapping[str, Variable]) -> Iterator[Fault]:
    earlier: set[tuple[Target | str, Target | str]] = set()
    for position, (first, second, rho) in enumerate(entries):
        a, b = Target.of(first), Target.of(second)
        messages = [message for side in dict.fromkeys((a, b)) for message in target_faults(side, variables)]
        if not messages and a == b and (a.element is not None or (variables[a.name].size or 1) == 1):
            messages.append(f"'{first}' is paired with itself. Name two variables, or a vector twice.")
        if not -1 < rho < 1:
            messages.append(
                f"A correlation lies strictly between -1 and 1, and {rho:g} does not. "
                "If one variable fixes the other, write that as a formula under define."
            )
        if not earlier.isdisjoint(product(_rivals(a), _rivals(b))):
            messages.append(f"An earlier entry already correlates {first} with {second}. Keep one of them.")
        earlier.update(product((a, a.name), (b, b.name)), product((b, b.name), (a, a.name)))
        yield from (Fault(f"correlation[{position}]", message) for message in messages)


def target_faults(target: Target, variables: Mapping[str, Variable]) -> Iterator[str]:
    variable = variables.get(target.name)
    if variable is None:
        yield f"There is no variable '{target.name}'. {suggestion(target.name, variables)}"
    elif variable.dist == "constant":
        yield f"'{target.name}' is a constant, so it has no correlation. Leave it out."
    elif variable.dist == "process":
        yield f"'{target.name}' is a process, which is independent of all else. Leave it out."
    elif target.element is not None and variable.size is None:
        yield f"'{target.name}' is not a vector. Drop the index."
    elif target.element is not None and variable.size is not None and target.element >= variable.size:
        yield f"'{target.name}' has the indices 0 to {variable.size - 1}, and no {target.element}."

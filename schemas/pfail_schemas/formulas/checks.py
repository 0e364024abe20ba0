"""What can be known of a study's formulas before anything runs: syntax, names and shapes."""

import re
from collections.abc import Collection, Iterator, Mapping

from pfail_schemas.errors import Fault
from pfail_schemas.formulas.modes import check_modes
from pfail_schemas.formulas.parser import NAME, parse
from pfail_schemas.formulas.shapes import Shape, check_limit_state, shape_of
from pfail_schemas.formulas.tree import CONSTANTS, FormulaError, Node, names_in
from pfail_schemas.wording import suggestion


def formula_faults(
    variables: Mapping[str, Shape],
    define: Mapping[str, str | float],
    limit_state: str | float,
    *,
    outputs: bool,
) -> Iterator[Fault]:
    """With `outputs`, a name that the study does not know is taken for an output of the model."""
    yield from _naming_faults(variables, define)
    shapes: dict[str, Shape] = {**dict.fromkeys(CONSTANTS.keys() - define, ()), **variables}
    sound: dict[str, Node] = {}
    for name, formula in [*define.items(), (None, limit_state)]:
        field, shape = "limit_state" if name is None else f"define.{name}", None
        try:
            node = parse(formula)
            yield from (Fault(field, message) for message in _unknown_names(node, shapes, define, outputs))
            shape = shape_of(node, shapes)
            if name is None:
                check_limit_state(node, shapes)
                check_modes(node, sound, shapes)
            elif name not in shapes and all(used in shapes or used not in define for used in names_in(node)):
                sound[name] = node
        except FormulaError as error:
            yield Fault(field, str(error))
        if name is not None:
            shapes[name] = shape


def _naming_faults(variables: Collection[str], define: Collection[str]) -> Iterator[Fault]:
    for section, names in (("variables", variables), ("define", define)):
        for name in names:
            if not re.fullmatch(NAME, name):
                message = "Use only letters, digits and underscores in a name, and start with no digit."
                yield Fault(f"{section}.{name}", message)
    for name in define:
        if name in variables:
            yield Fault(f"define.{name}", f"'{name}' is already a variable. Rename one of them.")


def _unknown_names(
    node: Node, known: Collection[str], define: Collection[str], outputs: bool
) -> Iterator[str]:
    for name in dict.fromkeys(names_in(node)):
        if name in known:
            continue
        if name in define:
            yield f"'{name}' is used before it is defined. A definition can use only those above it."
        elif not outputs:
            yield (
                f"'{name}' is neither a variable nor defined, and there is no model to give it. "
                f"{suggestion(name, known)}"
            )

"""Whether a formula gives a number or a vector, worked out without evaluating it."""

from collections.abc import Iterable, Mapping

from pfail_schemas.formulas.tree import Call, Element, FormulaError, Name, Node, Number
from pfail_schemas.wording import listed

Shape = tuple[int, ...] | None
"""`()` for a number, `(size,)` for a vector, and None for a model's output before the model has run."""


def shape_of(node: Node, shapes: Mapping[str, Shape]) -> Shape:
    """Raises FormulaError where the parts do not fit. A name absent from `shapes` may have any shape."""
    if isinstance(node, Number):
        return ()
    if isinstance(node, Name):
        return shapes.get(node.text)
    if isinstance(node, Element):
        check_index(node, shape_of(node.vector, shapes))
        return ()
    common = _broadcast(node, [shape_of(argument, shapes) for argument in node.arguments])
    return () if isinstance(node, Call) and node.reduces else common


def check_limit_state(node: Node, shapes: Mapping[str, Shape]) -> None:
    if shape := shape_of(node, shapes):
        raise FormulaError(
            f"'{node.text}' is a vector of {shape[0]}, but the limit state is one number. "
            "Wrap it in min(...) if any element may fail, or in max(...) if all must."
        )


def check_index(element: Element, shape: Shape) -> None:
    vector = element.vector.text
    if shape == ():
        raise FormulaError(
            f"'{vector}' is a single number, so '{element.text}' does not exist. Drop the index."
        )
    if shape and not -shape[0] <= element.index < shape[0]:
        raise FormulaError(
            f"'{element.text}' does not exist: '{vector}' has the indices 0 to {shape[0] - 1}."
        )


def _broadcast(node: Node, shapes: Iterable[Shape]) -> Shape:
    distinct = set(shapes)
    sizes = sorted(shape[0] for shape in distinct if shape)
    if len(sizes) > 1:
        raise FormulaError(
            f"'{node.text}' combines vectors of sizes {listed(sizes)}. "
            "Give them one size, or reduce them first with sum, min or max."
        )
    if sizes:
        return (sizes[0],)
    return None if None in distinct else ()

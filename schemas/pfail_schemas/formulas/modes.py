"""How many failure modes a system has, counted without listing them: each definition can double the number."""

from collections.abc import Mapping

from pfail_schemas.formulas.shapes import Shape, shape_of
from pfail_schemas.formulas.tree import Call, FormulaError, Name, Node
from pfail_schemas.limits import MAX_MODES


def check_modes(limit_state: Node, define: Mapping[str, Node], shapes: Mapping[str, Shape]) -> None:
    """A min within a min, or a max within a max, adds its arguments to the modes. Raises FormulaError."""
    while isinstance(limit_state, Name) and limit_state.text in define:
        limit_state = define[limit_state.text]
    if not (isinstance(limit_state, Call) and limit_state.function in ("min", "max")):
        return
    system, counts = limit_state.function, dict[str, int]()

    def count(node: Node) -> int:
        if isinstance(node, Name) and node.text in counts:
            return counts[node.text]
        if isinstance(node, Call) and node.function == system:
            return min(sum(map(count, node.arguments)), MAX_MODES + 1)
        return (shape_of(node, shapes) or (1,))[0]

    for name, node in define.items():
        counts[name] = count(node)
    if count(limit_state) > MAX_MODES:
        raise FormulaError(
            f"With its definitions written out, this {system} has more failure modes than the limit of "
            f"{MAX_MODES:,}. Name each mode once."
        )

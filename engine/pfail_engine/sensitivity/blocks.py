"""The rows of a table of indices: sets of coordinates that are independent of all the others."""

from typing import NamedTuple

import numpy as np

from pfail_engine.arrays import Ints
from pfail_engine.probability.space import InputSpace

LONGEST_LISTED = 200


class Block(NamedTuple):
    label: str
    rows: Ints
    part_of: str | None = None


def blocks_of(space: InputSpace) -> list[Block]:
    """A vector of independent elements comes whole, followed by each element unless it is very long."""
    groups = [Block(label, rows) for label, rows in space.independent_groups()]
    alone = {int(group.rows[0]) for group in groups if len(group.rows) == 1}
    vectors: dict[int, Block] = {}
    for name, variable in space.variables.items():
        rows = np.arange(variable.rows.start, variable.rows.stop)
        if len(rows) > 1 and alone.issuperset(rows.tolist()):
            vectors |= dict.fromkeys(rows.tolist(), Block(name, rows))
    blocks = []
    for group in groups:
        vector = vectors.get(int(group.rows[0]))
        if vector is None:
            blocks.append(group)
            continue
        if group.rows[0] == vector.rows[0]:
            blocks.append(vector)
        if len(vector.rows) <= LONGEST_LISTED:
            blocks.append(group._replace(part_of=vector.label))
    return blocks

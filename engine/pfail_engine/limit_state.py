"""The study's formulas, evaluated over its variables and the model's outputs."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from pfail_engine.arrays import Floats
from pfail_schemas.errors import StudyFailed
from pfail_schemas.formulas.evaluation import evaluate
from pfail_schemas.formulas.parser import parse
from pfail_schemas.formulas.shapes import Shape, check_limit_state, shape_of
from pfail_schemas.formulas.tree import CONSTANTS, Call, FormulaError, Name, Node
from pfail_schemas.study import Study
from pfail_schemas.wording import listed

System = Literal["series", "parallel"]
_SYSTEMS: dict[str | None, System] = {"min": "series", "max": "parallel"}


class LimitState:
    """g, and its components if it is a `min` (a series system) or a `max` (a parallel one).

    A vector under the `min` or `max` gives a component per element. If it comes from the model, its size,
    and so `component_labels`, is known only after the first evaluation.
    """

    def __init__(self, study: Study) -> None:
        self._defines = {name: parse(formula) for name, formula in study.define.items()}
        self._root = self._look_through(parse(study.limit_state))
        self._function = self._root.function if isinstance(self._root, Call) else None
        self.system = _SYSTEMS.get(self._function)
        self._parts = list(self._flatten(self._root)) if self.system else [self._root]
        self._variables = study.input_shapes
        self._outputs = study.output_names
        self._constants = {name: np.asarray(value) for name, value in CONSTANTS.items()}
        self._output_shapes: dict[str, Shape] = {}
        self._undivided: set[int] = set()
        self.component_labels = self._labels({})

    def count_components(self) -> int:
        """For runs without outputs. The count then stands: a vector of a size yet unknown is one component."""
        if not self._output_shapes:
            shapes = self._shapes({})
            self._undivided = {i for i, part in enumerate(self._parts) if shape_of(part, shapes) is None}
        return len(self.component_labels)

    def evaluate(self, columns: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """g (n,) and the components (n, k), from columns of shape (n,) or (n, size). NaN is passed on."""
        self._check_outputs(columns)
        count = len(columns[next(iter(self._variables))])
        values = self._constants | {
            name: np.asarray(columns[name], dtype=float).T for name in (*self._variables, *self._outputs)
        }
        for name, node in self._defines.items():
            values[name] = evaluate(node, values)
        parts = [evaluate(part, values) for part in self._parts]
        parts = [
            self._joined(np.atleast_2d(part)) if i in self._undivided else part
            for i, part in enumerate(parts)
        ]
        components = np.vstack([part if part.ndim else np.full(count, part) for part in parts])
        return self._joined(components) if self.system else components[0], components.T

    def _joined(self, components: Floats) -> Floats:
        return np.asarray(components.min(axis=0) if self.system == "series" else components.max(axis=0))

    def _look_through(self, node: Node) -> Node:
        while isinstance(node, Name) and node.text in self._defines:
            node = self._defines[node.text]
        return node

    def _flatten(self, node: Node) -> Iterator[Node]:
        """min(a, min(b, c)) has three components."""
        pending = [node]  # a chain of definitions can be longer than Python's stack
        while pending:
            inner = self._look_through(node := pending.pop())
            if isinstance(inner, Call) and inner.function == self._function:
                pending += reversed(inner.arguments)
            else:
                yield node

    def _shapes(self, outputs: Mapping[str, Shape]) -> dict[str, Shape]:
        shapes: dict[str, Shape] = {**dict.fromkeys(CONSTANTS, ()), **self._variables, **outputs}
        for name, node in self._defines.items():
            shapes[name] = shape_of(node, shapes)
        return shapes

    def _labels(self, outputs: Mapping[str, Shape]) -> list[str]:
        """Raises FormulaError if outputs of these shapes do not fit."""
        shapes = self._shapes(outputs)
        check_limit_state(self._root, shapes)
        labels = []
        for index, part in enumerate(self._parts):
            shape = () if index in self._undivided else shape_of(part, shapes)
            vector = part.text if isinstance(part, Name) else f"({part.text})"
            labels += [f"{vector}[{i}]" for i in range(shape[0])] if shape else [part.text]
        return labels

    def _check_outputs(self, columns: Mapping[str, Floats]) -> None:
        if missing := [name for name in self._outputs if name not in columns]:
            given = listed([name for name in columns if name not in self._variables] or ["nothing"])
            raise StudyFailed(
                f"The formulas need {listed(missing)}, but the model returns {given}. "
                "Return that from the model, or mend the name in the study."
            )
        shapes = {name: np.shape(columns[name])[1:] for name in self._outputs}
        if shapes == self._output_shapes:
            return
        for name, shape in shapes.items():
            if len(shape) > 1 or 0 in shape:
                raise StudyFailed(
                    f"The model's output {name} has the shape {shape}. Return a number or a flat list."
                )
        try:
            self.component_labels = self._labels(shapes)
        except FormulaError as error:
            raise StudyFailed(f"The model's outputs do not fit the formulas. {error}") from None
        self._output_shapes = dict(shapes)

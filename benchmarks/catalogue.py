"""The problems with known answers, and a way to run one as if its limit state were a solver."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pfail_engine.analysis import analyse
from pfail_engine.limit_state import LimitState
from pfail_engine.runs import Runs
from pfail_schemas.reading import StudySource
from pfail_schemas.result import Result
from pfail_schemas.study import Study

FOLDER = Path(__file__).parent / "problems"


@dataclass(frozen=True)
class Problem:
    name: str
    dimension: int
    pf: float
    source: StudySource
    relative_error: float = 0.0
    gradient: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    """The true [value, standard error] by variable and parameter, where known."""
    function: Callable[[Mapping[str, np.ndarray]], np.ndarray] | None = None
    """g from the variables' columns, if the study has no formula for it."""

    def study(self, **overrides: Any) -> Study:
        return self.source.parse(overrides, callable_model=self.function is not None)

    def limit_state(self) -> Callable[[Mapping[str, np.ndarray]], np.ndarray]:
        if self.function:
            return self.function
        formula = LimitState(self.study())
        return lambda columns: formula.evaluate(columns)[0]

    def solve(self, **overrides: Any) -> Result:
        """With the formula in the study."""
        return analyse(self.study(**overrides)).result

    def black_box(self, **overrides: Any) -> Study:
        """The study with one output in place of the formula. Its default budget is a formula's."""
        hidden = self.source.data | {"define": {}, "limit_state": "margin", "max_calls": 10**8}
        return StudySource.from_data(hidden).parse(overrides, callable_model=True)

    def solve_black_box(self, **overrides: Any) -> Result:
        """The method sees nothing of the formula, not even the components of a min or max."""
        g = self.limit_state()
        return analyse(self.black_box(**overrides), lambda asked: Runs({"margin": g(asked.inputs)})).result


PROBLEMS = {
    name: Problem(
        name,
        entry["dimension"],
        entry["pf"],
        StudySource.from_path(FOLDER / f"{name}.yaml"),
        entry["relative_error"],
        entry.get("gradient", {}),
    )
    for name, entry in json.loads((FOLDER / "references.json").read_text()).items()
}

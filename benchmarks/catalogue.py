"""The problems with known answers, and a way to run one as if its limit state were a solver."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfail_engine.analysis import analyse
from pfail_schemas.reading import StudySource
from pfail_schemas.result import Result
from pfail_schemas.study import Study

FOLDER = Path(__file__).parent / "problems"


@dataclass(frozen=True)
class Problem:
    name: str
    dimension: int
    pf: float
    relative_error: float
    gradient: dict[str, dict[str, list[float]]]
    """The true [value, standard error] by variable and parameter, where known."""

    def study(self, **overrides: Any) -> Study:
        return StudySource.from_path(FOLDER / f"{self.name}.yaml").parse(overrides)

    def solve(self, **overrides: Any) -> Result:
        return analyse(self.study(**overrides)).result


PROBLEMS = {
    name: Problem(name, entry["dimension"], entry["pf"], entry["relative_error"], entry.get("gradient", {}))
    for name, entry in json.loads((FOLDER / "references.json").read_text()).items()
}

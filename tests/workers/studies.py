"""Studies with real solvers, run in this process through the worker's own function."""

from dataclasses import dataclass
from textwrap import dedent

import numpy as np

from pfail._loading import with_bundle
from pfail_engine.analysis import analyse
from pfail_engine.runs import Runs
from pfail_schemas.reading import StudySource
from pfail_schemas.study import Study
from pfail_workers.tasks import run_points

NORMAL = {"dist": "normal", "mean": 0, "std": 1}


@dataclass
class Coupled:
    study: Study
    archive: bytes | None

    def run(self, *points, **options):
        points = [point if isinstance(point, dict) else {"x": point} for point in points]
        return run_points(self.study.model, points, self.study.output_names, self.archive, **options)

    def analyse(self, memory=None):
        """`memory` stands in for the store."""
        memory = {} if memory is None else memory

        def run_model(request):
            points = {row: request.point(row) for row in range(len(request))}
            for point in points.values():
                if repr(point) not in memory:
                    (memory[repr(point)],) = self.run(point)
            outcomes = [memory[repr(point)] for point in points.values()]
            outputs = {
                name: np.array([outcome.outputs.get(name, np.nan) for outcome in outcomes])
                for name in self.study.output_names
            }
            return Runs(outputs, {row: each.error for row, each in enumerate(outcomes) if each.error})

        return analyse(self.study, run_model).result


def couple(folder, model, files=None, **study):
    for name, text in (files or {}).items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else dedent(text).lstrip().encode())
        path.chmod(0o755 if name.endswith(".sh") else 0o644)
    source = StudySource({"variables": {"x": NORMAL}, "limit_state": "3 - y", "model": model} | study, folder)
    return Coupled(*with_bundle(source.parse(), source))

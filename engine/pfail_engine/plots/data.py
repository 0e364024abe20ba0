"""From a finished analysis to its plots' data. No model is run, and the work is bounded."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from pfail_engine.analysis import Analysis
from pfail_engine.arrays import Floats
from pfail_engine.determinism import one_blas_thread
from pfail_engine.limit_state import LimitState
from pfail_engine.plots.inputs import Input, rounded, spanning
from pfail_engine.plots.seen import Seen
from pfail_engine.probability.process import Process
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample
from pfail_engine.surrogate.storage import surrogate_from_arrays
from pfail_schemas.plots import Axis, Cloud, Moments, Plots, Slice
from pfail_schemas.study import Study

OfScores = Callable[[Floats], Floats]
"""From normal scores (dim, n) to values with the sign of the limit state."""

_MOST_DENSITIES = 120
_MOST_AXES = 6
_MOST_NUMBERS = 2_000_000
_GRID = 36


def plot_data(study: Study, analysis: Analysis, seen: Seen) -> Plots:
    with one_blas_thread(), np.errstate(all="ignore"):
        space = InputSpace(study)
        failing, weight = _failure_points(analysis, space)
        reports = getattr(analysis.result.details, "design_points", [])
        design = np.array([[each.u for each in point.variables] for point in reports]).reshape(-1, space.dim)
        known = np.vstack([failing, seen.points.get("failure", failing[:0])])
        nearest = known[np.argsort((known**2).sum(axis=1))[:1]]
        held = space.normal_scores(np.vstack([design, nearest, np.zeros(space.dim)])[:1])[:, 0]
        scores, design_scores = space.normal_scores(failing), space.normal_scores(design)
        shift = _shift(scores, weight) if len(weight) > 1 else held**2
        inputs = [Input.at(space, int(row)) for row in np.argsort(-shift, kind="stable")[:_MOST_DENSITIES]]
        shown = inputs[:_MOST_AXES]
        clouds = {kind: space.normal_scores(u) for kind, u in seen.points.items()}
        drawn = np.hstack([held[:, None], design_scores, *clouds.values()])
        grids = {each.row: spanning(drawn[each.row], _GRID) for each in shown}
        surface = _surface(study, analysis, space)
        return Plots(
            dimension=space.dim,
            densities=[each.density(scores[each.row], weight) for each in inputs if len(weight) > 1],
            axes=[_axis(each, grids[each.row], held, design_scores) for each in shown],
            clouds=[
                Cloud(
                    kind=kind,
                    count=seen.counts[kind],
                    values=[each.values(z[each.row]).tolist() for each in shown],
                )
                for kind, z in clouds.items()
            ],
            slices=list(_slices(surface, grids, held)) if surface else [],
            sliced=("surrogate" if study.output_names else "formula") if surface else None,
            held_at="the first design point"
            if reports
            else ("the most probable failure point found" if len(nearest) else "their medians"),
            moments=list(_moments(inputs)) if len(weight) else [],
        )


def _failure_points(analysis: Analysis, space: InputSpace) -> tuple[Floats, Floats]:
    """Points and their weights. Too large a sample is resampled systematically."""
    sample = FailureSample.from_arrays(analysis.arrays)
    if sample is None or not sample.points.weight.any():
        return np.empty((0, space.dim)), np.empty(0)
    u, share = sample.points.u, sample.points.weight / sample.points.weight.sum()
    room = _MOST_NUMBERS // max(space.dim, 100) + 1
    if len(u) <= room:
        return u[share > 0], share[share > 0]
    rows = np.searchsorted(share.cumsum(), (np.arange(room) + 0.5) / room)
    return u[rows], np.full(room, 1 / room)


def _shift(scores: Floats, weight: Floats) -> Floats:
    """Twice the divergence from N(0, 1) of a normal with each score's moments given failure."""
    mean = scores @ weight
    variance = np.maximum(scores**2 @ weight - mean**2, 1e-6)
    return np.asarray(mean**2 + variance - 1 - np.log(variance))


def _axis(shown: Input, grid: Floats, held: Floats, design_scores: Floats) -> Axis:
    return Axis(
        variable=shown.label,
        unit=shown.variable.stated.unit,
        grid=shown.values(grid).tolist(),
        held=shown.values(held[[shown.row]]).item(),
        design_points=shown.values(design_scores[shown.row]).tolist(),
    )


def _surface(study: Study, analysis: Analysis, space: InputSpace) -> OfScores | None:
    if space.dim * _GRID**2 > _MOST_NUMBERS:
        return None
    if not study.output_names:
        formula = LimitState(study)
        return lambda z: formula.evaluate(space.columns_at_scores(z))[0]
    surrogate = surrogate_from_arrays(analysis.arrays, space)
    if surrogate is None:
        return None

    def predict(z: Floats) -> Floats:
        for tie in space.ties:
            z = tie.decorrelate(z)
        return surrogate.predict(z.T)[0]

    return predict


def _slices(surface: OfScores, grids: dict[int, Floats], held: Floats) -> Iterator[Slice]:
    for (x, x_row), (y, y_row) in combinations(enumerate(grids), 2):
        z = np.repeat(held[:, None], _GRID**2, axis=1)
        z[x_row], z[y_row] = (each.ravel() for each in np.meshgrid(grids[x_row], grids[y_row]))
        g = surface(z).reshape(_GRID, _GRID)
        yield Slice(x=x, y=y, g=[[v if math.isfinite(v) else None for v in rounded(row)] for row in g])


def _moments(inputs: list[Input]) -> Iterator[Moments]:
    for name, variable in {each.variable.name: each.variable for each in inputs}.items():
        mean, std = variable.parent.moments
        if not isinstance(variable, Process) and math.isfinite(mean + std):
            free = not variable.std_follows_mean
            yield Moments(variable=name, unit=variable.stated.unit, mean=mean, std=std, free=free)

"""`pfail check`."""

import math
from pathlib import Path

import numpy as np
from rich.table import Table

from pfail._loading import with_bundle
from pfail.cli.output import plain, stderr, stdout, table
from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.runs import Request
from pfail_schemas.errors import StudyFailed
from pfail_schemas.reading import StudySource
from pfail_schemas.rounding import resolution
from pfail_schemas.study import Study
from pfail_schemas.variables import VariableSummary
from pfail_services.reports.wording import native_parameters, number
from pfail_workers.tasks import Outcome, run_points

_COARSE = 1e-3
"""In standard deviations. Rounding above this is a tenth of a finite-difference step of 0.01."""


def check_study(path: Path) -> None:
    source = StudySource.from_path(path)
    study, archive = with_bundle(source.parse(), source)
    with source.locating():
        space = InputSpace(study)
    if study.model and study.model.bundle and archive is None:
        raise StudyFailed("The model's files are not beside the study, so it cannot be run here.")
    stdout.print(plain(study.name or path.name, "bold"), _variables(space.describe()), "", sep="\n")
    _print_parameters(space.describe())
    for first, second, coefficient in study.correlation:
        _line(f"Correlation of {first} and {second}: {coefficient:g}")
    for copula in space.copulas:
        parameters = dict[str, float](copula.stated.parameters.items()) | copula.native_parameters
        figures = ", ".join(f"{name} {value:.6g}" for name, value in parameters.items())
        _line(f"{copula.stated.family.title()} copula of {', '.join(copula.stated.variables)}: {figures}")
    _line(
        f"Method {study.method.name}, to a cov of {study.target_cov:.1%} in at most {study.budget:,} calls."
    )

    median = Request(round=1, inputs=space.columns(np.zeros((1, space.dim))))
    _warn_of_rounding(study, space.describe(), median)
    outputs = _run_model(study, archive, median)
    g = LimitState(study).evaluate({**outputs, **median.inputs})[0].item()
    if math.isnan(g):
        raise StudyFailed("The limit state is NaN at the median point. Look for a root or log of a negative.")
    verdict = "which is safe" if g > 0 else "which is a FAILURE: check its sign, as failure is at or below 0"
    _line(f"At the median point the limit state is {g:.6g}, {verdict}.")
    stdout.print(plain("The study is valid.", "green"))


def _warn_of_rounding(study: Study, variables: list[VariableSummary], median: Request) -> None:
    std = {each.name: each.std for each in variables if each.std and math.isfinite(each.std)}
    for name, steps in resolution(study.model, median.point(0), std).items():
        if (step := steps.max()) > _COARSE * std[name]:
            message = (
                f"Warning: a template's format rounds {name} to steps of {step:.2g}, or {step / std[name]:.2g} "
                "standard deviations, and would swallow a small change. Give it more digits, or no format."
            )
            _line(message, "yellow")


def _run_model(study: Study, archive: bytes | None, median: Request) -> dict[str, np.ndarray]:
    if study.model is None:
        return {}
    with stderr.status("running the model at the median point"):
        (outcome,) = run_points(study.model, [median.point(0)], study.output_names, archive)
    if outcome.error is not None:
        raise StudyFailed(_failure(outcome))
    _line(f"The model ran at the median point in {outcome.duration:.2f} s, its start included:")
    for name, value in outcome.outputs.items():
        _line(
            f"  {name} = {np.array2string(np.array(value), threshold=8, formatter={'all': '{:.6g}'.format})}"
        )
    for name in outcome.outputs.keys() & study.variables.keys():
        message = f"Warning: {name} is a variable, so the formulas do not see the output {name}. Rename one of them."
        _line(message, "yellow")
    return {name: np.array([value]) for name, value in outcome.outputs.items()}


def _failure(outcome: Outcome) -> str:
    log = f"\nIts log ends:\n{outcome.log.rstrip()}" if outcome.log.strip() else ""
    return f"The run at the median point failed: {outcome.error}{log}"


def _variables(variables: list[VariableSummary]) -> Table:
    made = table("variable", "dist", "mean", "std", "0.1%", "median", "99.9%", words=2)
    for variable in variables:
        size = f"[{variable.size}]" if variable.size else ""
        unit = f" ({variable.unit})" if variable.unit else ""
        figures = [
            variable.mean,
            variable.std,
            variable.low_quantile,
            variable.median,
            variable.high_quantile,
        ]
        made.add_row(plain(variable.name + size + unit), variable.dist, *map(number, figures))
    return made


def _print_parameters(variables: list[VariableSummary]) -> None:
    """Those that the table does not show, in one line a variable."""
    grid = Table.grid(padding=(0, 2))
    for variable in variables:
        if parameters := native_parameters(variable):
            grid.add_row(plain(variable.name), plain(parameters))
    if grid.row_count:
        stdout.print(plain("Native parameters", "bold"), grid, "", sep="\n")


def _line(text: str, style: str = "") -> None:
    stdout.print(plain(text, style), soft_wrap=True)

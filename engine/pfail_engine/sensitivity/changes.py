"""A study with other distribution parameters, whichever way it stated its own."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from pydantic import ValidationError

from pfail_engine.probability.space import InputSpace
from pfail_engine.probability.variable import RandomVariable
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.reading.faults import faults_of
from pfail_schemas.study import Study
from pfail_schemas.variables import Variable
from pfail_schemas.what_if import Changes, WhatIfRequest
from pfail_schemas.wording import listed, suggestion

_REPLACES = {"cov": "std", "rate": "scale", "scale": "rate"}
_MOMENTS = {"mean", "std", "cov"}


def changed(study: Study, space: InputSpace, changes: Changes) -> tuple[Study, InputSpace]:
    """Dependence stays as the study states it. Raises StudyError, whose fields start with a variable's name."""
    variables = dict(study.variables)
    for name, change in changes.items():
        variables[name] = _restated(_changeable(space, name), dict(change.items()))
    other = study.model_copy(update={"variables": variables, "what_if": ()})
    try:
        return other, InputSpace(other)
    except StudyError as error:
        faults = (Fault(each.field.removeprefix("variables."), each.message) for each in error.faults)
        raise StudyError(faults) from None


def check_request(study: Study, space: InputSpace, request: WhatIfRequest, prefix: str = "") -> None:
    """Raises StudyError. A parameter's feasible values form an interval, so a sweep is tried at its ends."""
    trials = [("set", request.set)]
    if request.sweep:
        trials += [("sweep", request.at(end(request.sweep.grid))) for end in (min, max)]
    for key, changes in trials:
        try:
            changed(study, space, changes)
        except StudyError as error:
            faults = (Fault(f"{prefix}{key}.{each.field}", each.message) for each in error.faults)
            raise StudyError(faults) from None


def check_what_ifs(study: Study, space: InputSpace) -> None:
    """Those of the study's own `what_if`, before any run is paid for."""
    for index, request in enumerate(study.what_if):
        check_request(study, space, request, f"what_if[{index}].")


def settling_study(study: Study) -> dict[str, Any]:
    """A changed study as a document to submit, which starts from its model's stored runs if it has one."""
    document = study.model_dump(mode="json", exclude_none=True, exclude={"what_if"})
    if study.model is not None:
        method = document["method"] if study.learns_from_runs else {"name": "auto"}
        method.pop("warm_start", None)
        document |= {"method": method, "warm_start": True}
    return document


def _changeable(space: InputSpace, name: str) -> RandomVariable:
    if name not in space.stated:
        raise StudyError.at(name, f"'{name}' is not a variable. {suggestion(name, space.stated)}")
    if (dist := space.stated[name].dist) in ("constant", "process"):
        raise StudyError.at(name, f"A {dist} cannot be changed by reweighting. Edit the study and run it.")
    return space.variables[name]


def _restated(variable: RandomVariable, change: Mapping[str, Any]) -> Variable:
    """The change is laid over the first statement of the distribution that it fits."""
    stated = variable.stated
    rest = stated.model_dump(include={"dist", "truncate", "size", "unit"})
    replaced = {_REPLACES.get(key) for key in change}
    faults: list[Fault] = []
    for parameters in _statements(variable):
        kept = {key: value for key, value in parameters.items() if key not in replaced}
        try:
            return _with_same_skew(variable, Variable.model_validate({**rest, **kept, **change}))
        except ValidationError as error:
            faults = faults or [fault for fault in faults_of(error, Variable) if fault.field in change]
    if faults:
        raise StudyError(Fault(f"{variable.name}.{fault.field}", fault.message) for fault in faults)
    ways = ", or among ".join(dict.fromkeys(listed(sorted(each)) for each in _statements(variable)))
    message = f"This {stated.dist} variable cannot be given {listed(change)}. Choose among {ways}."
    raise StudyError.at(variable.name, message)


def _statements(variable: RandomVariable) -> Iterator[dict[str, Any]]:
    """As the study gave it, by its moments, and by its native parameters."""
    stated, parent = variable.stated, variable.parent
    yield stated.parameters
    mean, std = parent.moments
    moments = variable.anchors | {"mean": mean}
    if variable.std_follows_mean:
        yield moments
        moments = {"mean": mean}
    yield moments | {"std": std}
    native = asdict(parent)  # type: ignore[call-overload]
    if stated.dist == "beta":
        lower, upper, *shape = native.values()
        native = {"lower": lower, "upper": upper, "shape": shape}
    yield {key: value for key, value in native.items() if key in Variable.model_fields}


def _with_same_skew(variable: RandomVariable, other: Variable) -> Variable:
    """A triangle stated by its moments is symmetric, so one with a mode is moved and stretched instead."""
    if variable.stated.mode is None or other.mean is None:
        return other
    mean, std = variable.parent.moments
    stretch = other.parameters["std"] / std
    corners = {key: other.mean + stretch * (x - mean) for key, x in variable.stated.parameters.items()}
    return other.model_copy(update=dict.fromkeys(_MOMENTS) | corners)

"""The study: one schema for the file, the REST body and the Python dict."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from pfail_schemas.base import Record
from pfail_schemas.copulas import Copula, copula_faults
from pfail_schemas.correlation import Correlation, correlation_faults
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.formulas.checks import formula_faults
from pfail_schemas.formulas.parser import parse
from pfail_schemas.formulas.tree import CONSTANTS, names_in
from pfail_schemas.indices import SensitivityEntry
from pfail_schemas.limits import MAX_FAULTS
from pfail_schemas.methods import Auto, Method
from pfail_schemas.models import ErrorPolicy, Model, UMBridgeModel
from pfail_schemas.numbers import AS_WRITTEN, MAY_BE_PERCENT, MINUS_SIGNS, Real
from pfail_schemas.processes import DESIGN_POINT_METHODS, Time, harmonic_names
from pfail_schemas.sizes import size_faults
from pfail_schemas.variables import Text, Variable
from pfail_schemas.what_if import WhatIfRequest
from pfail_schemas.wording import suggestion

Formula = str | Real

MODEL_BUDGET = 10_000
FORMULA_BUDGET = 100_000_000
_FORTRAN_NUMBER = re.compile(r"(?<![\w.])([0-9.]+)([dD])([-+][0-9]+)")
_LEARNING_METHODS = ("auto", "meta_is", "meta_isdr", "kriging_particles")


def _input_shapes(variables: dict[str, Variable]) -> dict[str, tuple[int, ...]]:
    return {key: shape for name, each in variables.items() for key, shape in each.input_shapes(name).items()}


class Study(Record):
    """Random variables, a limit state that fails at or below zero, and how to estimate the chance of that."""

    name: Text | None = None
    variables: dict[str, Variable]
    correlation: tuple[Correlation, ...] = ()
    copulas: tuple[Copula, ...] = ()
    model: Model | None = None
    define: dict[str, Formula] = Field(default_factory=dict)
    limit_state: Formula
    time: Time | None = None
    method: Method = Auto()
    warm_start: bool | None = None
    target_cov: Annotated[float, Field(ge=1e-6, lt=1), MAY_BE_PERCENT] = 0.05
    max_calls: Annotated[int, Field(ge=1, le=10**15), AS_WRITTEN] | None = None
    seed: Annotated[int, Field(ge=0), AS_WRITTEN] = 0
    sensitivity: tuple[SensitivityEntry, ...] = ("gradient",)
    what_if: Annotated[tuple[WhatIfRequest, ...], Field(max_length=100)] = ()
    on_error: ErrorPolicy | None = None
    priority: Annotated[int, Field(ge=-1000, le=1000), AS_WRITTEN] | None = None

    @property
    def error_policy(self) -> ErrorPolicy:
        return (self.model.on_error if self.model else None) or self.on_error or "stop"

    @property
    def starts_warm(self) -> bool:
        return bool(self.warm_start or getattr(self.method, "warm_start", None))

    @property
    def learns_from_runs(self) -> bool:
        """Whether its method can start from runs that it did not ask for."""
        return self.method.name in _LEARNING_METHODS

    @property
    def input_shapes(self) -> dict[str, tuple[int, ...]]:
        """Everything that a run is given, in order."""
        return _input_shapes(self.variables)

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names that the formulas need from the model."""
        known = {*CONSTANTS, *self.input_shapes, *self.define}
        formulas = (*self.define.values(), self.limit_state)
        used = dict.fromkeys(name for formula in formulas for name in names_in(parse(formula)))
        return tuple(name for name in used if name not in known)

    @property
    def budget(self) -> int:
        return self.max_calls or (MODEL_BUDGET if self.model or self.output_names else FORMULA_BUDGET)

    @field_validator("method", mode="before")
    @classmethod
    def _accept_bare_name(cls, method: Any) -> Any:
        return {"name": method} if isinstance(method, str) else method

    @field_validator("model")
    @classmethod
    def _name_inputs(cls, model: Model | None, info: ValidationInfo) -> Model | None:
        """A UM-Bridge model knows its inputs only by their order, which is thus part of the model."""
        if not isinstance(model, UMBridgeModel) or not (variables := info.data.get("variables")):
            return model
        variables = _input_shapes(variables)
        for name in model.inputs:
            if name not in variables:
                raise StudyError.at("inputs", f"'{name}' is not a variable. {suggestion(name, variables)}")
        return model.model_copy(update={"inputs": model.inputs or tuple(variables)})

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if faults := list(size_faults(self)):
            raise StudyError(faults)
        # Only the reader can tell that no callable will stand in for the model.
        outputs = self.model is not None or (info.context or {}).get("callable_model", True)
        found = chain(
            correlation_faults(self.correlation, self.variables),
            copula_faults(self.copulas, self.correlation, self.variables),
            formula_faults(self.input_shapes, self.define, self.limit_state, outputs=outputs),
            self._warm_start_faults(has_model=outputs),
            self._time_faults(),
            self._exponent_faults(),
        )
        faults = list(islice(found, MAX_FAULTS))
        if all(variable.dist == "constant" for variable in self.variables.values()):
            message = "Nothing is random. Add a variable such as x: {dist: normal, mean: 0, std: 1}."
            faults.append(Fault("variables", message))
        if self.what_if and self.method.name in DESIGN_POINT_METHODS:
            fix = "Use a sampling method, such as auto, or remove what_if."
            faults.append(Fault("what_if", f"{self.method.name} leaves no sample to reweight. {fix}"))
        if self.on_error not in (None, self.error_policy):
            faults.append(
                Fault("on_error", f"The model says on_error: {self.error_policy}. Keep one of the two.")
            )
        if faults := faults or list(islice(self._output_faults(), MAX_FAULTS)):
            raise StudyError(faults)
        return self

    @property
    def _formulas(self) -> dict[str, Formula]:
        """By their fields."""
        defined = {f"define.{name}": formula for name, formula in self.define.items()}
        return defined | {"limit_state": self.limit_state}

    def _exponent_faults(self) -> Iterator[Fault]:
        """Beside a diameter d, 2d-3 is more likely a product that lacks its sign than Fortran's 0.002."""
        for field, formula in self._formulas.items():
            for digits, letter, rest in _FORTRAN_NUMBER.findall(str(formula).translate(MINUS_SIGNS)):
                if letter in self.variables or letter in self.define:
                    fix = f"Write {digits}*{letter}{rest} or {digits}e{rest}."
                    yield Fault(field, f"'{digits}{letter}{rest}' may be a product or one number. {fix}")

    def _time_faults(self) -> Iterator[Fault]:
        processes = [name for name, variable in self.variables.items() if variable.dist == "process"]
        for process in processes:
            for name in filter(self.variables.__contains__, harmonic_names(process)):
                yield Fault(f"variables.{name}", f"The process {process} brings this name. Rename one.")
        if self.time and not processes:
            yield Fault("time", "Nothing varies in time. Add a variable with dist: process, or remove time.")
        if self.time and self.time.step and self.method.name in DESIGN_POINT_METHODS:
            yield Fault("time.step", f"{self.method.name} takes no steps in time. Remove step.")

    def _warm_start_faults(self, *, has_model: bool) -> Iterator[Fault]:
        if {self.warm_start, getattr(self.method, "warm_start", None)} == {True, False}:
            yield Fault("warm_start", "The method's own warm_start says the opposite. Keep one of the two.")
        elif self.starts_warm and not self.learns_from_runs:
            fix = f"Remove warm_start, or use a method that can: {', '.join(_LEARNING_METHODS)}."
            yield Fault("warm_start", f"{self.method.name} cannot start from stored runs. {fix}")
        elif self.starts_warm and not has_model:
            field = "warm_start" if self.warm_start else "method.warm_start"
            yield Fault(field, "The study has no model, so no runs are stored for it. Remove warm_start.")

    def _output_faults(self) -> Iterator[Fault]:
        """Where the model declares its outputs, the formulas can be held to them."""
        if self.model is None or self.model.outputs is None:
            return
        declared, own = self.model.outputs, [*self.input_shapes, *self.define]
        for name in declared:
            if name in own or name in CONSTANTS:
                yield Fault("model.outputs", f"'{name}' already means something in the study. Rename one.")
        unknown = set(self.output_names).difference(declared)
        for field, formula in self._formulas.items():
            for name in sorted(unknown.intersection(names_in(parse(formula)))):
                hint = suggestion(name, [*declared, *own])
                yield Fault(
                    field, f"'{name}' is not a variable, a definition or an output of the model. {hint}"
                )

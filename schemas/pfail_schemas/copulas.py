"""The study's `copulas`: groups of variables whose dependence is not Gaussian."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pfail_schemas.base import Record
from pfail_schemas.correlation import Correlation, Target, target_faults
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.limits import MAX_JOINED
from pfail_schemas.numbers import AS_WRITTEN, Real
from pfail_schemas.variables import Variable

Family = Literal["student", "clayton", "gumbel", "frank"]
CopulaParameter = Literal["tau", "theta", "rho", "dof"]

_STRONGEST = {"tau": 0.98, "theta": 200.0, "rho": 0.9995}


class Copula(Record):
    """Every pair among `variables` has the same dependence: Kendall's `tau`, or the family's own parameter."""

    family: Family
    variables: tuple[str, ...]
    tau: Real | None = None
    theta: Real | None = None
    rho: Real | None = None
    dof: Annotated[float, Field(ge=1, le=1000), AS_WRITTEN] | None = None

    @property
    def parameters(self) -> dict[CopulaParameter, float]:
        """Those that are stated, the strength first."""
        names: tuple[CopulaParameter, ...] = ("tau", "theta", "rho", "dof")
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        student = self.family == "student"
        own, foreign = ("rho", ["theta"]) if student else ("theta", ["rho", "dof"])
        for name in foreign:
            if name in self.parameters:
                raise StudyError.at(name, f"A {self.family} copula has no {name}. It takes tau or {own}.")
        strengths = [(name, value) for name, value in self.parameters.items() if name != "dof"]
        if len(strengths) != 1:
            raise ValueError(f"Give either Kendall's tau or {own}. For example: tau: 0.5")
        if student and self.dof is None:
            raise StudyError.at("dof", "A student copula needs its degrees of freedom. For example: dof: 4")
        self._check_strength(*strengths[0])
        return self

    def _check_strength(self, name: str, value: float) -> None:
        independent = 1 if (self.family, name) == ("gumbel", "theta") else 0
        if abs(value) > _STRONGEST[name]:
            fix = "If one variable fixes the other, write that as a formula under define."
            raise StudyError.at(name, f"The size of {name} is at most {_STRONGEST[name]:g}. {fix}")
        if self.family != "student" and abs(value - independent) < 1e-6:
            raise StudyError.at(name, f"At {name} {independent} nothing is dependent. Remove the copula.")
        if self.family in ("clayton", "gumbel") and value < independent:
            fix = "For negative dependence, use frank or student."
            raise StudyError.at(name, f"A {self.family} copula needs {name} above {independent}. {fix}")


def copula_faults(
    copulas: Sequence[Copula], correlation: Sequence[Correlation], variables: Mapping[str, Variable]
) -> Iterator[Fault]:
    taken = [(Target.of(side), "correlation") for entry in correlation for side in entry[:2]]
    for position, copula in enumerate(copulas):
        field = f"copulas[{position}]"
        messages: list[str] = []
        for text in copula.variables:
            target = Target.of(text)
            messages += target_faults(target, variables)
            owner = next((owner for other, owner in taken if target.overlaps(other)), None)
            if owner == field:
                messages.append(f"'{text}' is named twice. Keep one.")
            elif owner:
                messages.append(
                    f"'{text}' is already in {owner}, and a variable can be tied to others in one way only. "
                    "Remove it from one of the two, or join them all by one copula."
                )
            taken.append((target, field))
        for message in messages or _size_faults(copula, variables):
            yield Fault(f"{field}.variables", message)


def _size_faults(copula: Copula, variables: Mapping[str, Variable]) -> Iterator[str]:
    targets = map(Target.of, copula.variables)
    size = sum((variables[each.name].size or 1) if each.element is None else 1 for each in targets)
    if size < 2:
        yield "A copula joins two or more values. Name another variable, or a vector."
    elif size > MAX_JOINED:
        yield f"A copula joins at most {MAX_JOINED} values, not {size}. Split the group, or use correlation."
    elif size > 2 and copula.family == "frank" and min(copula.parameters.values()) < 0:
        yield "A frank copula with negative dependence joins only two values. Use student for more."

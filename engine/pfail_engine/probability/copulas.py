"""One entry of `copulas`: Rosenblatt's transform between independent normals u and normal scores z."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from pfail_engine.arrays import Floats, Ints
from pfail_engine.probability.archimedean import Archimedean, Clayton, Frank, Gumbel
from pfail_engine.probability.roots import solve_increasing
from pfail_engine.probability.student import Student
from pfail_engine.probability.variable import RandomVariable
from pfail_schemas.copulas import Copula, CopulaParameter
from pfail_schemas.correlation import Target
from pfail_schemas.errors import StudyError

_STEP = 1e-5


@dataclass(frozen=True)
class GroupCopula:
    """Joins the coordinates `rows`, each conditional on those before it. Points are columns: (dim, n)."""

    stated: Copula
    rows: Ints
    law: Archimedean | Student
    signs: Floats
    """(rows, 1). A negative Frank copula is a positive one with its second variable mirrored."""

    @classmethod
    def of(cls, stated: Copula, variables: Mapping[str, RandomVariable], field: str) -> Self:
        targets = map(Target.of, stated.variables)
        copula = cls._on(stated, np.concatenate([variables[t.name].coordinates(t.element) for t in targets]))
        least = -1 / (len(copula.rows) - 1)
        if isinstance(copula.law, Student) and copula.law.rho < least + 1e-4:
            raise StudyError.at(
                field,
                f"{len(copula.rows)} values cannot all oppose one another so strongly. "
                f"Raise rho above {least:.3g}, or tau above {2 / math.pi * math.asin(least):.3g}.",
            )
        return copula

    @classmethod
    def _on(cls, stated: Copula, rows: Ints) -> Self:
        signs = np.ones((len(rows), 1))
        if stated.family == "frank" and min(stated.parameters.values()) < 0:
            signs[1] = -1
        return cls(stated, rows, _law(stated), signs)

    @property
    def native_parameters(self) -> dict[str, float]:
        return {name: value * float(self.signs[1, 0]) for name, value in vars(self.law).items()}

    def correlate(self, u: Floats) -> Floats:
        return self._mapped(self.law.correlate, u)

    def decorrelate(self, z: Floats) -> Floats:
        return self._mapped(self.law.decorrelate, z)

    def log_density(self, z: Floats) -> Floats:
        return self.law.log_density(self.signs * z[self.rows])

    def log_density_slopes(self, z: Floats) -> Floats:
        return self._by_scores(self.law.log_density, z)

    def pull_back(self, by_u: Floats, z: Floats) -> Floats:
        """Gradients by u at the points z, as gradients by z: (rows, n)."""
        signed = self.signs * by_u[self.rows]
        return self._by_scores(lambda own: np.sum(signed * self.law.decorrelate(own), axis=0), z)

    def blocks(self) -> list[Ints]:
        return [np.sort(self.rows)]

    def nudges(self) -> list["CopulaNudge"]:
        """One for each stated parameter."""
        nudges = []
        for name, value in self.stated.parameters.items():
            # An Archimedean family ends where it becomes independence, and a step must not cross that.
            room = abs(value) - ((self.stated.family, name) == ("gumbel", "theta"))
            step = _STEP * (max(room, 1.0) if self.stated.family == "student" else room)
            down, up = (
                self._on(self.stated.model_copy(update={name: value + shift}), self.rows)
                for shift in (-step, step)
            )
            nudges.append(CopulaNudge(self.stated, name, down, up, 2 * step))
        return nudges

    def _mapped(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        mapped = points.copy()
        mapped[self.rows] = self.signs * function(self.signs * points[self.rows])
        return mapped

    def _by_scores(self, function: Callable[[Floats], Floats], z: Floats) -> Floats:
        own, steps = self.signs * z[self.rows], _STEP * np.eye(len(self.rows))[:, :, None]
        return np.asarray(
            self.signs * np.array([function(own + h) - function(own - h) for h in steps]) / (2 * _STEP)
        )


class CopulaNudge(NamedTuple):
    """A copula with one parameter a little lower and a little higher, `span` apart."""

    stated: Copula
    parameter: CopulaParameter
    down: GroupCopula
    up: GroupCopula
    span: float


def _law(stated: Copula) -> Archimedean | Student:
    given = stated.parameters
    tau = given.get("tau", 0.0)
    match stated.family:
        case "student":
            return Student(given.get("rho", math.sin(math.pi / 2 * tau)), given["dof"])
        case "clayton":
            return Clayton(given.get("theta", 2 * tau / (1 - tau)))
        case "gumbel":
            return Gumbel(given.get("theta", 1 / (1 - tau)))
        case "frank":
            return Frank(abs(given.get("theta") or solve_increasing(_frank_tau, abs(tau), 0.0, 250.0)))


def _frank_tau(theta: float) -> float:
    if theta < 0.1:
        return theta / 9 - theta**3 / 900 + theta**5 / 52920
    # Debye's integral of t / expm1(t) up to θ, by the dilogarithm.
    rest = -math.expm1(-theta)
    integral = math.pi**2 / 6 + theta * math.log(rest) - float(special.spence(rest))
    return 1 - 4 / theta + 4 * integral / theta**2

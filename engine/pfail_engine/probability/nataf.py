"""The Gaussian copula whose parameters give the stated Pearson correlations (Nataf's model)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pfail_engine.arrays import Floats, Ints
from pfail_engine.probability.marginal import NODES, WEIGHTS, Infeasible, Marginal
from pfail_engine.probability.roots import solve_increasing
from pfail_engine.probability.variable import RandomVariable
from pfail_schemas.correlation import Correlation, Target
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.limits import MAX_CORRELATED
from pfail_schemas.wording import listed

_DEGREES = np.arange(1, len(NODES))


@cache
def _hermite() -> Floats:
    """The orthonormal Hermite polynomials from degree 1 up, at the nodes, times the weights."""
    rows = [np.zeros_like(NODES), WEIGHTS]
    for degree in _DEGREES:
        rows.append((NODES * rows[-1] - math.sqrt(degree - 1) * rows[-2]) / math.sqrt(degree))
    return np.array(rows[2:])


def _expansion(marginal: Marginal) -> Floats:
    """The Hermite coefficients of the standardised variable."""
    x = marginal.from_normal(NODES)
    coefficients = _hermite() @ (x - WEIGHTS @ x)
    return np.asarray(coefficients / np.linalg.norm(coefficients))


class PearsonCurve:
    """The Pearson correlation as a power series in the Gaussian parameter r (Mehler's formula)."""

    def __init__(self, first: Marginal, second: Marginal) -> None:
        self._terms = _expansion(first) * _expansion(second)

    def __call__(self, r: float) -> float:
        return float(self._terms @ r**_DEGREES)

    def slope(self, r: float) -> float:
        return float((self._terms * _DEGREES) @ r ** (_DEGREES - 1))

    def parameter(self, pearson: float) -> float:
        low, high = self(-1.0), self(1.0)
        if not low < pearson < high:
            raise Infeasible(
                f"These distributions can only have a correlation within [{low:.4g}, {high:.4g}], "
                f"and {pearson:g} is not strictly inside. Choose a value that is."
            )
        return solve_increasing(self, pearson, -1.0, 1.0)


@dataclass(frozen=True)
class Link:
    """One entry of `correlation`: every coordinate of one side, paired with every other one of the other."""

    entry: Correlation
    variables: tuple[RandomVariable, RandomVariable]
    rows: tuple[Ints, Ints]
    curve: PearsonCurve
    parameter: float

    @classmethod
    def of(cls, entry: Correlation, variables: Mapping[str, RandomVariable]) -> "Link":
        targets = Target.of(entry[0]), Target.of(entry[1])
        first, second = sides = [variables[target.name] for target in targets]
        for side in sides:
            if math.isinf(side.marginal.moments[1]):
                raise Infeasible(f"{side.name} has no finite variance, so no correlation. Truncate it above.")
        curve = PearsonCurve(first.marginal, second.marginal)
        rows = first.coordinates(targets[0].element), second.coordinates(targets[1].element)
        return cls(entry, (first, second), rows, curve, curve.parameter(entry[2]))


class GaussianCopula:
    """Joins the coordinates `rows`, and leaves the others independent. Points are columns: (dim, n)."""

    def __init__(self, entries: Sequence[Correlation], variables: Mapping[str, RandomVariable]) -> None:
        self.links = _links(entries, variables)
        self.rows: Ints = np.unique(np.concatenate([side for link in self.links for side in link.rows]))
        if len(self.rows) > MAX_CORRELATED:
            message = (
                f"At most {MAX_CORRELATED:,} values can be correlated. Write a shared factor under define."
            )
            raise StudyError.at("correlation", message)
        self.matrix = np.zeros((len(self.rows), len(self.rows)))
        for link in self.links:
            first, second = self.positions(link)
            self.matrix[np.ix_(first, second)] = self.matrix[np.ix_(second, first)] = link.parameter
        np.fill_diagonal(self.matrix, 1.0)
        if not _is_definite(self.matrix):
            raise StudyError.at("correlation", self._contradiction(variables))
        self._factor = np.linalg.cholesky(self.matrix)

    def positions(self, link: Link) -> tuple[Ints, Ints]:
        """Where the link's two sides stand in `matrix`."""
        return np.searchsorted(self.rows, link.rows[0]), np.searchsorted(self.rows, link.rows[1])

    def correlate(self, u: Floats) -> Floats:
        z = u.copy()
        z[self.rows] = self._factor @ u[self.rows]
        return z

    def decorrelate(self, z: Floats) -> Floats:
        u = z.copy()
        u[self.rows] = np.linalg.solve(self._factor, z[self.rows])
        return u

    def log_density(self, z: Floats) -> Floats:
        own = z[self.rows]
        exponent = np.sum(own * self.log_density_slopes(z), axis=0) / 2
        return np.asarray(exponent - np.log(np.diag(self._factor)).sum())

    def log_density_slopes(self, z: Floats) -> Floats:
        return z[self.rows] - self.precision @ z[self.rows]

    def pull_back(self, by_u: Floats, z: Floats) -> Floats:
        """Gradients by u, as gradients by z: (rows, n). They are the same at every point."""
        return np.asarray(np.linalg.solve(self._factor.T, by_u[self.rows]))

    @cached_property
    def precision(self) -> Floats:
        return np.asarray(np.linalg.inv(self.matrix))

    def blocks(self) -> list[Ints]:
        """The sets of coordinates that correlations tie together. The factor does not mix them."""
        from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

        count, block = connected_components(np.abs(self.matrix) > 1e-12, directed=False)
        return [self.rows[block == index] for index in range(count)]

    def _contradiction(self, variables: Mapping[str, RandomVariable]) -> str:
        """Names variables that contradict one another, none of which can be left out."""
        culprits = np.ones(len(self.rows), dtype=bool)
        names = []
        for variable in variables.values():
            others = culprits & ((self.rows < variable.rows.start) | (self.rows >= variable.rows.stop))
            if _is_definite(self.matrix[np.ix_(others, others)]):
                names.append(variable.name)
            else:
                culprits = others
        return (
            f"The correlations among {listed(names)} cannot all hold at once: their matrix is not positive "
            "definite, so some combination of them would have no variance or a negative one. "
            "Weaken them, or add those that they imply (a pair that is not listed has correlation 0)."
        )


def _is_definite(matrix: Floats) -> bool:
    return bool(np.all(np.linalg.eigvalsh(matrix) > 1e-12))


def _links(entries: Sequence[Correlation], variables: Mapping[str, RandomVariable]) -> list[Link]:
    links, faults = [], []
    for position, entry in enumerate(entries):
        try:
            links.append(Link.of(entry, variables))
        except Infeasible as error:
            faults.append(Fault(f"correlation[{position}]", f"{entry[0]} and {entry[1]}: {error}"))
    if faults:
        raise StudyError(faults)
    return links

"""The subspace that a sample of runs reveals, in whichever coordinates make it smallest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Floats
from pfail_engine.probability.space import InputSpace
from pfail_engine.reduction.kernel import gkdr, kdr
from pfail_engine.reduction.validation import simplest_good, validation_errors
from pfail_engine.surrogate.coordinates import Coordinates, coordinates_of, standard
from pfail_engine.surrogate.design import Design
from pfail_schemas.details import SubspaceReport, SubspaceVariable
from pfail_schemas.methods import MetaISDR

_MOST_DIRECTIONS = 5


@dataclass(frozen=True)
class Subspace:
    """The span of the orthonormal columns of `basis` (dim, size), in the `coordinates` called `name`."""

    name: str
    coordinates: Coordinates
    basis: Floats
    errors: Floats
    sample_size: int

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    @property
    def is_gaussian(self) -> bool:
        """Whether projections are standard normal and independent of the rest, as lemma 1 needs."""
        return self.coordinates is standard

    def project(self, u: Floats) -> Floats:
        return self.coordinates(u) @ self.basis

    def lift(self, z: Floats, rng: Generator) -> Floats:
        """Standard normal points given their position `z` (n, size) along the subspace: lemma 1 (ii).

        In other coordinates than the standard ones, that is along its tangent at the origin.
        """
        free = rng.standard_normal((len(z), len(self.basis)))
        return np.asarray(free + (z - self.position(free)) @ self._tangent.T)

    def position(self, u: Floats) -> Floats:
        """The inverse of `lift`."""
        return u @ self._tangent

    def report(self, labels: list[str]) -> SubspaceReport:
        variables = [
            SubspaceVariable(variable=label, weight=float(row @ row) / self.size, loadings=row.tolist())
            for label, row in zip(labels, self.basis, strict=True)
        ]
        return SubspaceReport(
            dimension=self.size,
            coordinates=self.name,
            sample_size=self.sample_size,
            validation_errors=self.errors.tolist(),
            variables=variables,
        )

    @cached_property
    def _tangent(self) -> Floats:
        if self.is_gaussian:
            return self.basis
        steps = np.eye(len(self.basis))
        return np.linalg.qr(self.project(steps) - self.project(-steps))[0]


def find_subspace(sample: Design, space: InputSpace, options: MetaISDR, negligible: float) -> Subspace:
    """A direction is left out if the share of the variance of g that it explains is `negligible`."""
    y, candidates = _response(sample), _candidates(space, options.coordinates)
    most = min(options.dimension or _MOST_DIRECTIONS, space.dim)
    errors = [validation_errors(coordinates(sample.u), y, most) for _, coordinates in candidates]
    sizes = [most if options.dimension else 1 + simplest_good(each, negligible) for each in errors]
    best = simplest_good(np.array([each[size - 1] for each, size in zip(errors, sizes, strict=True)]))
    name, coordinates = candidates[best]
    x = coordinates(sample.u)
    basis = gkdr(x, y)[:, : sizes[best]]
    if options.reduction == "kdr":
        basis = kdr(x, y, basis)
    towards_failure = np.where((y - y.mean()) @ x @ basis > 0, -1.0, 1.0)
    return Subspace(name, coordinates, basis * towards_failure, errors[best], len(sample))


def _candidates(space: InputSpace, wanted: str | None) -> list[tuple[str, Coordinates]]:
    distinct = coordinates_of(space)
    if wanted is None:
        return list(distinct.items())
    if wanted in distinct:
        return [(wanted, distinct[wanted])]
    # They equal earlier ones. Logarithms repeat the physical values only where no variable is positive.
    positive = (space.to_physical(np.outer([-6.0], np.ones(space.dim))) > 0).any()
    name = "physical" if "physical" in distinct and not positive else "standard"
    return [(name, distinct[name])]


def _response(sample: Design) -> Floats:
    """g at about unit scale, with outliers drawn in. A run without a value takes the extreme of its class."""
    values = sample.answer.g[sample.answer.has_value]
    if not len(values):
        return np.sign(sample.answer.g)
    low, centre, high = np.quantile(values, [0.02, 0.5, 0.98])
    g = sample.answer.g.clip(min(values.min(), 0.0), max(values.max(), 0.0))
    return np.asarray(((g - centre) / (high - low or np.ptp(g) or 1.0)).clip(-3.0, 3.0))

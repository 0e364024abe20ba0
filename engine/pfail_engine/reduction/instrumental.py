"""The instrumental density of a kriging model in a subspace: section 4 of Murangira et al. (2015)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.special import log_expit, ndtri_exp

from pfail_engine.arrays import Floats
from pfail_engine.limit_state import System
from pfail_engine.reduction.integration import sample_along
from pfail_engine.reduction.subspace import Subspace
from pfail_engine.surrogate.augmented import Augmented, descend
from pfail_engine.surrogate.coordinates import standard
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.learner import Learner
from pfail_engine.surrogate.margin import Margin, sample_margin
from pfail_engine.surrogate.meta_sampling import Instrumental
from pfail_engine.surrogate.model import Surrogate
from pfail_engine.surrogate.selection import Choices

Classifier = Literal["normal", "logistic"]
_PILOT = 2000
_MOST_INFLATION = 2.0
_COMMON = 0.3  # above this, plain sampling is the more precise


@dataclass(frozen=True)
class Reduced(Instrumental):
    """`link` is the surrogate as a function of the projection. Its nugget stands for all other directions.

    With Gaussian inputs the chains run in the subspace (lemma 1); otherwise in all dimensions (section 4.4).
    """

    link: Surrogate
    subspace: Subspace
    classifier: Classifier

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        return self._predict_link(self.subspace.project(u))

    def seen_as(self, u: Floats) -> Floats:
        return self.subspace.project(u)

    def margin(self, rng: Generator) -> Margin:
        if not self.subspace.is_gaussian:
            return super().margin(rng)
        found = sample_margin(self._predict_link, self.subspace.size, rng)
        return replace(found, u=self.subspace.lift(found.u, rng))

    def probes(self, design: Design, pf: float) -> Floats:
        """None: the sample that found the subspace has looked along the axes."""
        return design.u[:0]

    def augmented(self, target_cov: float, rng: Generator) -> Augmented | None:
        """Splitting is the fallback: it takes over ten times the predictions."""
        subspace = self.subspace
        if subspace.is_gaussian:
            pilot = descend(self._predict_link, subspace.size, _PILOT, rng)
            positions = pilot.particles.u[:, :-1]
        else:
            pilot = descend(self.predict, self.dim, _PILOT, rng)
            positions = subspace.position(pilot.particles.u[:, :-1])
        if not pilot.reached_failure:
            return None
        is_rare = pilot.probability < _COMMON
        found = sample_along(subspace, self.predict, positions, target_cov, rng) if is_rare else None
        return found or super().augmented(target_cov, rng)

    def _predict_link(self, z: Floats) -> tuple[Floats, Floats]:
        mean, std = self.link.predict(z)
        return mean, logistic_std(mean, std) if self.classifier == "logistic" else std


def logistic_std(mean: Floats, std: Floats) -> Floats:
    """The s for which Φ(-mean/s) is the logistic function of -mean/std (eq. 46)."""
    distance = np.maximum(np.abs(mean / std), 1e-6)
    return np.asarray(std * distance / -ndtri_exp(log_expit(-distance)))


class ReducedLearner:
    def __init__(
        self, subspace: Subspace, sample: Design, system: System | None, classifier: Classifier | None
    ) -> None:
        self._subspace, self._sample, self._classifier = subspace, sample, classifier
        self._learn = Learner(Choices({"standard": standard}), system)

    def __call__(self, design: Design) -> Reduced:
        project = self._subspace.project
        link = self._learn(Design(project(design.u), design.told))
        parts = tuple(part._replace(fitted=replace(part.fitted, coordinates=project)) for part in link.parts)
        # What a subspace leaves out is seldom normal, and the correction cannot see where π is far too small.
        has_nugget = any(part.fitted.noise for part in parts)
        classifier = self._classifier or ("logistic" if has_nugget else "normal")
        inflation = self._inflation(Surrogate(parts)) if has_nugget else 1.0
        link = replace(link, inflation=inflation)
        return Reduced(Surrogate(parts, inflation), design.u.shape[1], link, self._subspace, classifier)

    def _inflation(self, surrogate: Surrogate) -> float:
        """Of n logistic errors the worst is about log n. A worse one in the sample shows a heavier tail."""
        worst = -np.nan_to_num(surrogate.misses(self._sample)).min()
        return float(np.clip(worst / np.log(len(self._sample)), 1.0, _MOST_INFLATION))

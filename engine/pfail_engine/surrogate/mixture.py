"""An importance density: normals around the places that matter, and wide ones as a safety net."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from pfail_engine.arrays import Floats, Ints
from pfail_engine.kriging.kernels import squared_distances
from pfail_engine.sample import effective_size

FEW_DIMENSIONS = 12
_MOST_KNOWN = 24
_BLOCK = 4096


@dataclass(frozen=True)
class Mixture:
    """Component k is normal, with the mean `centres[k]` and the standard deviations `spreads[k]`."""

    shares: Floats
    centres: Floats
    spreads: Floats

    @classmethod
    def standard(cls, dim: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, dim)), np.ones((1, dim)))

    @classmethod
    def fitted(cls, guides: Floats, kin: Ints, known_failures: Floats, rng: Generator) -> "Mixture":
        """`guides` are drawn from the density to imitate; those of one `kin` are not independent.

        A true failure, however lonely, gets a component too.
        """
        dim = guides.shape[1]
        few = dim <= FEW_DIMENSIONS
        if few:
            shares, centres = _unit_normals(guides, 16, rng)
            spread = np.ones(dim)
        else:  # here every chance difference in a coordinate costs efficiency
            _, identity, repeats = np.unique(kin, return_inverse=True, return_counts=True)
            distinct = effective_size(repeats)
            held_out = rng.random(len(repeats))[identity] < 0.3
            shares, centres = _unit_normals(
                guides, _useful_count(guides[~held_out], guides[held_out], rng), rng
            )
            spread = _spread(guides - centres[squared_distances(guides, centres).argmin(axis=1)], distinct)
        known = known_failures[np.argsort(np.linalg.norm(known_failures, axis=1))[:_MOST_KNOWN]]
        widths = np.array([1.0, 1.6, 2.4] if few else [1.0])
        net = 0.25 if few else 0.05
        shares = np.concatenate([shares, np.full(len(widths), net / len(widths)), np.full(len(known), 0.003)])
        return cls(
            shares / shares.sum(),
            np.vstack([centres, np.zeros((len(widths), dim)), known]),
            np.vstack(
                [np.tile(spread, (len(centres), 1)), np.outer(widths, np.ones(dim)), np.ones(known.shape)]
            ),
        )

    def draw(self, size: int, rng: Generator) -> Floats:
        component = rng.choice(len(self.shares), size, p=self.shares)
        u = rng.standard_normal((size, self.centres.shape[1]))
        u *= self.spreads[component]
        u += self.centres[component]
        return u

    def weights(self, u: Floats) -> Floats:
        """The standard normal density over this one."""
        precision = self.spreads**-2
        constants = np.log(self.shares) - np.log(self.spreads).sum(axis=1)
        constants -= 0.5 * (precision * self.centres**2).sum(axis=1)
        weights = np.empty(len(u))
        for start in range(0, len(u), _BLOCK):
            block = u[start : start + _BLOCK]
            logs = constants + block @ (precision * self.centres).T + 0.5 * block**2 @ (1 - precision).T
            weights[start : start + _BLOCK] = 1 / np.exp(logs.clip(-600, 600)).sum(axis=1)
        return weights


def _unit_normals(points: Floats, count: int, rng: Generator) -> tuple[Floats, Floats]:
    """Expectation-maximisation with the covariances held at one.

    Centres then merge where one normal will do. Fitted covariances would be too narrow for the tails.
    """
    centres = points[rng.choice(len(points), count)]
    shares = np.full(count, 1 / count)
    for _ in range(10):
        belonging = softmax(np.log(shares) - 0.5 * squared_distances(points, centres), axis=1) + 1e-12
        shares = belonging.mean(axis=0)
        centres = belonging.T @ points / belonging.sum(axis=0)[:, None]
    return shares, centres


def _useful_count(training: Floats, held_out: Floats, rng: Generator) -> int:
    """The number of components that best explains points it was not fitted to."""
    if not len(training) or not len(held_out):
        return 1

    def score(count: int) -> float:
        shares, centres = _unit_normals(training, count, rng)
        return float(logsumexp(np.log(shares) - 0.5 * squared_distances(held_out, centres), axis=1).mean())

    return max((1, 3, 8), key=score)


def _spread(offsets: Floats, distinct: float) -> Floats:
    """Each coordinate's standard deviation, or the common one unless it differs clearly."""
    variance = (offsets**2).mean(axis=0)
    common = variance.mean()
    own = np.abs(variance / common - 1) > 4 * np.sqrt(2 / distinct)
    # At a half or less, the weights would have no finite variance.
    return np.asarray(np.sqrt(np.maximum(np.where(own, variance, common), 0.55)))

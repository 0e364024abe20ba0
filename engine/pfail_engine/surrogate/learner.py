"""From a design to its surrogate."""

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.fitting import Start, fit
from pfail_engine.kriging.kernels import KERNELS, squared_distances
from pfail_engine.kriging.trends import constant
from pfail_engine.limit_state import System
from pfail_engine.steps import Answer
from pfail_engine.surrogate.coordinates import standard
from pfail_engine.surrogate.design import Design
from pfail_engine.surrogate.forms import Fitted, Form
from pfail_engine.surrogate.model import Part, Surrogate
from pfail_engine.surrogate.selection import Choices, Selector
from pfail_engine.surrogate.warping import Warp

_MOST_COMPONENTS = 8
_FEWEST_VALUES = 3


class Learner:
    """Each component of a system gets its own model: they are smooth where their min or max has a kink."""

    def __init__(self, choices: Choices, system: System | None) -> None:
        self._choices = choices
        self._system = system
        self._selectors: dict[int | str | None, Selector] = {}

    def __call__(self, design: Design, *, thorough: bool = False) -> Surrogate:
        answer, known = design.answer, design.answer.has_value
        count = answer.components.shape[1]
        apart = self._system and count <= _MOST_COMPONENTS and np.isfinite(answer.components[known]).all()
        if not apart and _is_stepped(answer):
            select = self._selectors.setdefault("class", Selector(self._choices))
            return Surrogate(
                (Part(select(design.u, _signed_distances(design), thorough=thorough), True, "class"),)
            )
        parts = []
        if known.sum() >= _FEWEST_VALUES:
            for column in range(count) if apart else [None]:
                g = answer.g if column is None else answer.components[:, column]
                select = self._selectors.setdefault(column, Selector(self._choices))
                fitted = select(design.u[known], g[known], thorough=thorough)
                parts.append(
                    Part(fitted, self._system != "parallel", "limit state" if column is None else column)
                )
        if not parts:
            return Surrogate((_classifier(design, answer.in_failure_domain),))
        # A run without a value has only a class. Model where such runs lie if the values do not imply it.
        failing = Surrogate(tuple(parts)).predict(design.u[~known])[0] <= 0
        if (answer.in_failure_domain[~known] > failing).any():
            parts.append(_classifier(design, answer.g == -np.inf))
        if (answer.in_failure_domain[~known] < failing).any():
            parts.append(_classifier(design, answer.g != np.inf)._replace(by_min=False))
        return Surrogate(tuple(parts))


def _is_stepped(answer: Answer) -> bool:
    """Kriging cannot follow jumps, and a value that many runs share says little more than their class."""
    failing = answer.in_failure_domain
    repeated = all(len(np.unique(answer.g[side])) <= side.sum() / 3 for side in (failing, ~failing))
    return bool(repeated and answer.has_value.all() and 3 <= failing.sum() <= len(failing) - 3)


def _signed_distances(design: Design) -> Floats:
    """A continuous stand-in for g: how far each run lies from the other class, to the middle of the gap."""
    failing = design.answer.in_failure_domain
    apart = np.where(failing[:, None] != failing, np.sqrt(squared_distances(design.u, design.u)), np.inf)
    gap = apart.min(axis=1)
    return np.asarray(np.where(failing, -1, 1) * (gap - gap[apart.argmin(axis=1)] / 2))


def _classifier(design: Design, negative: np.ndarray) -> Part:
    start = Start(np.full(design.u.shape[1], 2.0), nugget=0.05)
    model = fit(design.u, np.where(negative, -1.0, 1.0), KERNELS["matern52"], constant, start)
    return Part(Fitted(Form(trend="constant", noisy=True), standard, Warp(1.0), model), True, "failed runs")

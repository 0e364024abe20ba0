"""From a design to its surrogate."""

import numpy as np

from pfail_engine.kriging.fitting import Start, fit
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.trends import constant
from pfail_engine.limit_state import System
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
        self._selectors: dict[int | None, Selector] = {}

    def __call__(self, design: Design, *, thorough: bool = False) -> Surrogate:
        answer, known = design.answer, design.answer.has_value
        count = answer.components.shape[1]
        apart = self._system and count <= _MOST_COMPONENTS and np.isfinite(answer.components[known]).all()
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


def _classifier(design: Design, negative: np.ndarray) -> Part:
    start = Start(np.full(design.u.shape[1], 2.0), nugget=0.05)
    model = fit(design.u, np.where(negative, -1.0, 1.0), KERNELS["matern52"], constant, start)
    return Part(Fitted(Form(trend="constant", noisy=True), standard, Warp(1.0), model), True, "failed runs")

"""Choosing a surrogate's form by evidence, again and again as its design grows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.kriging.fitting import Start
from pfail_engine.kriging.kernels import KERNELS
from pfail_engine.kriging.trends import TRENDS, terms
from pfail_engine.surrogate.coordinates import Coordinates
from pfail_engine.surrogate.forms import Fitted, Form, fit_form
from pfail_engine.surrogate.warping import typical_size

_CHEAP_DESIGN = 50  # up to this size every refit looks at other forms; beyond it, only after some growth
_GROWTH = 1.3
_MOST_RIDGES = 4


@dataclass(frozen=True)
class Choices:
    coordinates: Mapping[str, Coordinates]
    trends: Sequence[str] = tuple(TRENDS)
    kernels: Sequence[str] = tuple(KERNELS)


class Selector:
    """A local search over forms: from the best so far, change one thing at a time."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._best: Fitted | None = None
        self._starts: dict[Form, Start] = {}
        self._searched_at = 0

    def __call__(self, u: Floats, g: Floats, *, thorough: bool = False) -> Fitted:
        tried: dict[Form, tuple[float, Fitted]] = {}
        scale = typical_size(g)

        def attempt(form: Form) -> None:
            start = self._start(form, u.shape[1])
            fitted = fit_form(form, self._choices.coordinates, u, g, start, scale)
            self._starts[form] = fitted.start
            tried[form] = fitted.evidence(g), fitted
            self._best = max(tried.values(), key=lambda entry: entry[0])[1]

        attempt(self._best.form if self._best else self._first_form(*u.shape))
        if thorough or len(u) <= _CHEAP_DESIGN or len(u) >= _GROWTH * self._searched_at:
            self._searched_at = len(u)
            for change in self._changes(*u.shape):
                assert self._best
                if (form := replace(self._best.form, **change)) not in tried:
                    attempt(form)
        assert self._best
        return self._best

    def _trends(self, size: int, dim: int) -> list[str]:
        return [name for name in self._choices.trends if terms(name, dim) + 3 <= size] or ["constant"]

    def _first_form(self, size: int, dim: int) -> Form:
        trends = self._trends(size, dim)
        kernel = "matern52" if "matern52" in self._choices.kernels else self._choices.kernels[0]
        return Form(trend="linear" if "linear" in trends else trends[0], kernel=kernel)

    def _changes(self, size: int, dim: int) -> Iterator[dict[str, Any]]:
        assert self._best
        yield from ({"coordinates": name} for name in self._choices.coordinates)
        yield from ({"trend": name} for name in self._trends(size, dim))
        yield from ({"kernel": name} for name in self._choices.kernels)
        yield {"noisy": not self._best.form.noisy}
        ridges = self._best.form.ridges
        if ridges:
            yield {"ridges": ridges - 1}
        if ridges < min(dim - 1, _MOST_RIDGES) and size >= 10 + (3 + ridges) * dim:
            yield {"ridges": ridges + 1}

    def _start(self, form: Form, dim: int) -> Start:
        """The form's own last parameters; for a new form, those of the best."""
        if self._best is None:
            return Start.default(dim)
        if form in self._starts and (form == self._best.form or not (form.ridges or form.noisy)):
            return self._starts[form]
        best = self._best.kriging
        if form.noisy and not self._best.form.noisy:  # the best may be imitating noise with short lengths
            return Start(np.maximum(best.lengths, Start.default(dim).lengths), 0.01, best.ridges)
        longest = np.argsort(-np.linalg.norm(best.ridges, axis=0))
        ridges = best.ridges[:, longest[: form.ridges]]
        if ridges.shape[1] < form.ridges:
            ridges = np.column_stack([ridges, self._new_ridge(self._best)])
        nugget = best.nugget if form.noisy else None
        return Start(best.lengths, nugget, ridges)

    def _new_ridge(self, best: Fitted) -> Floats:
        """The direction in which a short ridge would raise the likelihood fastest."""
        direction = best.kriging.steepest_ridge()
        return np.asarray(0.7 * direction / np.median(best.kriging.lengths))

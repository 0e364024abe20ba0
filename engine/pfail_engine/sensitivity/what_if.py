"""pf under other distribution parameters: pf times the mean, over the failures, of new density over old."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from pfail_engine.arrays import Floats
from pfail_engine.determinism import one_blas_thread
from pfail_engine.estimate import lognormal_interval
from pfail_engine.findings import Findings
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import effective_size
from pfail_engine.sensitivity.blind_spots import beyond_support, unseen_mode
from pfail_engine.sensitivity.changes import changed, check_request, settling_study
from pfail_engine.sensitivity.weighted_mean import sample_weight, weighted_mean
from pfail_schemas.result import CurvePoint, Notice, WhatIf
from pfail_schemas.what_if import Changes, WhatIfRequest
from pfail_schemas.wording import listed

_FEWEST_POINTS = 25
_FEWEST_FOR_A_BOUND = 5
_LEAST_SHARE_OF_POINTS = 0.1
_FAINTEST_MODE = 1e-3
"""However large the sample, a mode with a smaller share of pf is taken to have left no trace in it."""
_NEGLIGIBLE = 0.01
_MARKOV = 40
"""An unbiased, positive estimate exceeds 40 times the truth at most once in 40, however few its points."""
_SETTLE = "Run the offered study to settle it."


def what_if(findings: Findings, request: WhatIfRequest) -> WhatIf:
    """Raises StudyError if the request does not fit the study."""
    with one_blas_thread():
        check_request(findings.study, findings.space, request)
        sample = _Reweighter(findings)
        curve = None
        if request.sweep:
            curve = [CurvePoint(value=x, **sample.answer(request.at(x))) for x in request.sweep.grid]
        return WhatIf(request=request, curve=curve, **sample.answer(request.set))


@dataclass(frozen=True)
class _Sight:
    """What the sample shows under one change, and how much probability may lie out of its sight."""

    pf: float
    cov: float
    points: float
    points_before: float
    beyond: dict[str, float]
    unseen: float

    @property
    def widened(self) -> list[str]:
        """The variables whose new values make `pf` a lower bound only."""
        return [name for name, mass in self.beyond.items() if mass > _NEGLIGIBLE * self.pf]

    def notices(self) -> Iterator[Notice]:
        fewest = max(_FEWEST_POINTS, _LEAST_SHARE_OF_POINTS * self.points_before)
        if self.points < fewest or not math.isfinite(self.cov):
            message = (
                f"After this change the failure sample counts for only {self.points:,.0f} points, of "
                f"{self.points_before:,.0f}, which is too few to go by. {_SETTLE}"
            )
            yield Notice(code="few_effective_points", message=message)
        if self.widened:
            message = (
                f"The change lets {listed(self.widened)} take values that the study never tried. "
                f"pf leaves out any failure there, so it is only a lower bound; the interval allows for it. {_SETTLE}"
            )
            yield Notice(code="support_widened", message=message)
        elif self.unseen > self.pf:
            message = (
                "The change is so large that a failure mode too rare to show in the study could now govern, "
                f"with a probability of up to {self.unseen:.1e}. The interval allows for it. {_SETTLE}"
            )
            yield Notice(code="unseen_mode", message=message)

    def interval(self, *, trusted: bool) -> tuple[float, float]:
        if self.points < _FEWEST_FOR_A_BOUND or not math.isfinite(self.cov):
            return self.pf / _MARKOV, 1.0
        low, high = lognormal_interval(self.pf, self.cov)
        if not trusted:
            low, high = min(low, self.pf / _MARKOV), high + self.unseen
        return low, min(1.0, high + sum(self.beyond.values()))


class _Reweighter:
    """Keeps what all points of a sweep share: the sample in physical units, and its old density."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._sample, space = findings, findings.sample, findings.space
        blocks = [part.u for part in self._sample.parts]
        blocks += [self._sample.doubt.u] if self._sample.doubt else []
        self._physical = {id(u): space.to_physical(u) for u in blocks}
        self._log_density = {key: space.log_density(x) for key, x in self._physical.items()}
        self._points = effective_size(self._sample.points.weight)

    def answer(self, changes: Changes) -> dict[str, Any]:
        """The fields of a `Reweighted`."""
        study, space = changed(self._findings.study, self._findings.space, changes)
        sight = self._look(space, list(changes))
        warnings = list(sight.notices()) if changes else []
        trusted = not warnings
        if not self._findings.result.converged:
            message = "The study itself did not converge, so its warnings apply here too. Read them."
            warnings.append(Notice(code="study_not_converged", message=message))
        if (failed := self._findings.result.failed_calls) and self._findings.study.error_policy != "stop":
            counted = "safe" if self._findings.study.error_policy == "safe" else "failures"
            message = f"As in the study, its {failed:,} failed runs count as {counted} here."
            warnings.append(Notice(code="failed_runs", message=message))
        return {
            "variables": {name: study.variables[name].parameters for name in changes},
            "pf": sight.pf or None,
            "cov": sight.cov if trusted and math.isfinite(sight.cov) else None,
            "ci95": sight.interval(trusted=trusted),
            "beta": -float(ndtri(sight.pf)) if 0 < sight.pf < 1 and not sight.widened else None,
            "effective_size": sight.points,
            "warnings": warnings,
            "study": None if trusted else settling_study(study),
        }

    def _look(self, space: InputSpace, names: list[str]) -> _Sight:
        old, pf = self._findings.space, self._findings.pf
        ratios = {key: self._ratio(space, key) for key in self._physical}
        mean = weighted_mean(self._sample, lambda u: ratios[id(u)][:, None])
        factor, cov = max(0.0, mean.value.item()), math.inf
        if factor > 0 and mean.std_error is not None:
            own, base = mean.std_error.item() / factor, self._findings.cov
            cov = math.sqrt(own**2 + base**2 + (own * base) ** 2 + 2 * self._shared_doubt(ratios, factor))
        points = effective_size(self._sample.points.weight * ratios[id(self._sample.points.u)])
        faint = pf * max(1 / self._points, _FAINTEST_MODE)
        unseen = unseen_mode(old, space, names, faint) if names else 0.0
        beyond = beyond_support(old, space, names)
        return _Sight(min(1.0, pf * factor), cov, points, self._points, beyond, unseen)

    def _ratio(self, space: InputSpace, key: int) -> Floats:
        with np.errstate(invalid="ignore"):
            log_ratio = space.log_density(self._physical[key]) - self._log_density[key]
        # The cap keeps a square finite. A point with no density under either carries no weight.
        return np.asarray(np.exp(np.nan_to_num(log_ratio, nan=-np.inf).clip(max=300.0)))

    def _shared_doubt(self, ratios: dict[int, Floats], factor: float) -> float:
        """One error of the surrogate moves both pf and the factor: their relative covariance, if it adds."""
        doubt = self._sample.doubt
        if doubt is None or not doubt.shift.size:
            return 0.0
        shift = doubt.shift / sample_weight(self._sample)
        return max(0.0, float(np.mean(shift.sum(axis=1) * (shift @ (ratios[id(doubt.u)] / factor - 1)))))

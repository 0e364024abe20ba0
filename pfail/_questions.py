"""What can be asked of any finished sampling study, wherever it is kept."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, cast

from pfail_schemas.follow_ups import Question
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.reading.record import read_record
from pfail_schemas.result import Sensitivity, WhatIf
from pfail_schemas.what_if import WhatIfRequest


class Questions(ABC):
    def indices(
        self,
        *,
        sobol: bool = True,
        robustness: bool = True,
        delta: float | None = None,
        factor: float | None = None,
    ) -> Sensitivity:
        """The result's `sensitivity` with Sobol and robustness indices, at no solver run.

        The robustness indices take `delta`, or find it so that pf grows by `factor` (2 by default).
        """
        asked = {"sobol": sobol, "robustness": robustness, "delta": delta, "factor": factor}
        return cast(Sensitivity, self._ask(read_record(SensitivityRequest, asked)))

    def what_if(
        self, set: Mapping[str, Mapping[str, Any]] | None = None, *, sweep: Mapping[str, Any] | None = None
    ) -> WhatIf:
        """pf under other parameters, as in `{"R": {"mean": 6.5}}`, at no solver run.

        A `sweep` such as `{"variable": "R", "parameter": "mean", "between": [6, 8]}` adds a curve.
        """
        return cast(WhatIf, self._ask(read_record(WhatIfRequest, {"set": set or {}, "sweep": sweep})))

    @abstractmethod
    def _ask(self, question: Question) -> Sensitivity | WhatIf: ...

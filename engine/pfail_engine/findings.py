"""What post-processing reads of a finished sampling study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from pfail_engine.limit_state import LimitState
from pfail_engine.probability.space import InputSpace
from pfail_engine.sample import FailureSample
from pfail_engine.surrogate.model import Surrogate
from pfail_engine.surrogate.storage import surrogate_from_arrays
from pfail_schemas.errors import PfailError
from pfail_schemas.result import Result
from pfail_schemas.study import Study


class NoSample(PfailError):
    """The study left no failure points to post-process."""


@dataclass(frozen=True)
class Findings:
    study: Study
    result: Result
    space: InputSpace
    sample: FailureSample
    surrogate: Surrogate | None
    formula: LimitState | None
    """The limit state, where it needs nothing from a model and so costs no solver run."""
    pf: float
    cov: float

    @classmethod
    def of(cls, study: Study, result: Result, arrays: Mapping[str, np.ndarray]) -> Self:
        """`arrays` are those that the analysis returned with `result`. Raises NoSample."""
        if result.pf and result.cov is None:
            raise NoSample(
                f"{result.method} leaves no sample of the failure domain to work from. "
                "Run the study with a sampling method, such as auto."
            )
        sample = FailureSample.from_arrays(arrays)
        if sample is None or not result.pf or result.cov is None:
            raise NoSample(
                "The study found no failure points to work from. "
                "Run it with a sampling method, such as auto, and allow more calls."
            )
        space = InputSpace(study)
        formula = None if study.model or study.output_names else LimitState(study)
        surrogate = surrogate_from_arrays(arrays, space)
        return cls(study, result, space, sample, surrogate, formula, result.pf, result.cov)

"""Answering a question about a finished study. Importing this brings in the engine."""

from collections.abc import Mapping

import numpy as np

from pfail_engine.determinism import random_stream
from pfail_engine.findings import Findings
from pfail_engine.sensitivity.indices import with_indices
from pfail_engine.sensitivity.what_if import what_if
from pfail_schemas.follow_ups import Question
from pfail_schemas.result import Result, Sensitivity, WhatIf
from pfail_schemas.study import Study
from pfail_schemas.what_if import WhatIfRequest


def answer(
    question: Question, study: Study, result: Result, arrays: Mapping[str, np.ndarray]
) -> Sensitivity | WhatIf:
    findings = Findings.of(study, result, arrays)
    if isinstance(question, WhatIfRequest):
        return what_if(findings, question)
    return with_indices(findings, question, random_stream(study.seed))

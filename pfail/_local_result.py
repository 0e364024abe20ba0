"""The result of `pfail.run`, which keeps its failure sample at hand for later questions."""

from collections.abc import Mapping
from typing import Any

from pfail._questions import Questions
from pfail_schemas.follow_ups import Question
from pfail_schemas.result import Result, Sensitivity, WhatIf
from pfail_schemas.study import Study


class LocalResult(Result, Questions):
    """It equals, and is written as, the plain result. A question never changes it."""

    _study: Study
    _arrays: Mapping[str, Any]

    @classmethod
    def of(cls, result: Result, study: Study, arrays: Mapping[str, Any]) -> "LocalResult":
        made = cls.model_construct(result.model_fields_set, **dict(result))
        made._study, made._arrays = study, arrays
        return made

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and dict(self) == dict(other)

    def _ask(self, question: Question) -> Sensitivity | WhatIf:
        from pfail_services.follow_ups import answer

        return answer(question, self._study, self, self._arrays)

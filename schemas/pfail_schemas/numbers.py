"""Numbers as a study states them: YAML's `true` is not a 1."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"Write a number here, not {str(value).lower()}.")
    return value


NOT_A_FLAG = BeforeValidator(_refuse_flag)
Real = Annotated[float, NOT_A_FLAG]
Positive = Annotated[float, Field(gt=0), NOT_A_FLAG]
NonNegative = Annotated[float, Field(ge=0), NOT_A_FLAG]

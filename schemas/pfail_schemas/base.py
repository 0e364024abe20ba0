"""The base of every record that users write or read."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen, closed to unknown keys, and strict JSON: no NaN and no infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Interval = tuple[float, float]
Z95 = 1.959964
"""The half-width of a 95% interval, in standard errors."""

"""The errors that users see. Each message says what happened and how to mend it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass


class PfailError(Exception):
    """An error whose message is meant for the user, and needs no traceback."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a study. `field` is a path such as `variables.q.std` or `correlation[0]`."""

    field: str
    message: str
    line: int | None = None

    def __str__(self) -> str:
        place = [f"line {self.line}"] if self.line else []
        return ": ".join(filter(None, [*place, self.field, self.message]))


class StudyError(PfailError, ValueError):
    """The study is invalid, and was refused before anything ran."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    @classmethod
    def at(cls, field: str, message: str) -> "StudyError":
        return cls([Fault(field, message)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class StudyFailed(PfailError):
    """The study started and could not finish."""


class RunFailed(StudyFailed):
    """The model, or the formula, gave no value at a point, and `on_error` is `stop`."""

    def __init__(self, inputs: Mapping[str, float | list[float]], reason: str) -> None:
        self.inputs = dict(inputs)
        self.reason = reason
        super().__init__(self.inputs, reason)

    def __str__(self) -> str:
        point = ", ".join(f"{name}={value!r}" for name, value in self.inputs.items())
        return (
            f"A run failed at {point}: {self.reason}\n"
            "Mend the model or the formula, or say how such runs count with on_error: failure, safe or bounds."
        )

"""The two files through which Dakota talks to an analysis driver."""

import re
import zlib
from collections.abc import Iterator, Mapping, Sequence

from pfail_workers.command.numbers import NO_NUMBER, NUMBER, to_number
from pfail_workers.command.reading import Output
from pfail_workers.errors import BadRun


def parameters(point: Mapping[str, Output], outputs: Sequence[str]) -> str:
    """The standard format, asking for values only. The elements of a vector x are x_1, x_2 and so on.

    The id comes from the point, so that it is the same on every worker.
    """
    variables = [
        (f"{number:.16e}", f"{name}_{index}" if isinstance(value, list) else name)
        for name, value in point.items()
        for index, number in enumerate(value if isinstance(value, list) else [value], 1)
    ]
    lines = [
        (len(variables), "variables"),
        *variables,
        (len(outputs), "functions"),
        *((1, f"ASV_{index}:{name}") for index, name in enumerate(outputs, 1)),
        (len(variables), "derivative_variables"),
        *((index, f"DVV_{index}:{label}") for index, (_, label) in enumerate(variables, 1)),
        (0, "analysis_components"),
        (zlib.crc32(repr(variables).encode()) // 4 + 1, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>43} {tag}\n" for value, tag in lines)


def results(lines: Iterator[str], outputs: Sequence[str]) -> dict[str, str]:
    """The text of each output's value. Labels are optional, but none may contradict the order."""
    values: list[str] = []
    labelled = True
    for word in _words(lines):
        if not values and word.lower().startswith("fail"):
            raise BadRun("the driver reported a failure")
        if word not in outputs and (NUMBER.match(word) or NO_NUMBER.fullmatch(word)):
            if len(values) == len(outputs):
                raise BadRun(f"there are more values than the {len(outputs)} in outputs")
            values.append(word)
            labelled = False
        elif labelled:
            to_number(word)
        elif word in outputs and word != outputs[len(values) - 1]:
            raise BadRun(f"value {len(values)} is labelled {word}: list the outputs in the driver's order")
        else:
            labelled = True
    if len(values) < len(outputs):
        raise BadRun(f"there are {len(values)} values for {len(outputs)} outputs")
    return dict(zip(outputs, values, strict=True))


def _words(lines: Iterator[str]) -> Iterator[str]:
    """Up to the gradients in brackets, which some drivers write unasked."""
    for line in lines:
        values, *gradients = re.split(r"(?<!\S)\[", line, maxsplit=1)
        yield from values.split()
        if gradients:
            return

"""The numbers that a regex finds, and the ways in which it can pass over one or take only a part of it."""

import re
from collections.abc import Iterator

from pfail_workers.command.numbers import NO_NUMBER, NUMBER, to_number
from pfail_workers.errors import BadRun

_GOES_ON = re.compile(r"[0-9]|[.,][0-9]|\.?[eEdD][-+]?[0-9]|[-+][0-9]{3}(?![0-9.])")
_BEGAN_EARLIER = re.compile(r"(?:[0-9]\.?|(?<![\w-])-|[0-9.][eEdD][-+]?|\s\.)$")
_IN_THOUSANDS = re.compile(r"(?<![\w.,])[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]+)?(?![0-9]|,[0-9])")
_STAND_INS = ("1.0E+00", "1.0e+00", "1.0D+00", "1.0", "1")


def matches(pattern: re.Pattern[str], lines: Iterator[str]) -> Iterator[float]:
    latest = None
    for line in lines:
        line = line.rstrip("\n")
        lowered = line.lower()
        if "**" in line or "nan" in lowered or "inf" in lowered or "#" in line:
            _check_none_missed(pattern, line)
        for found in pattern.finditer(line):
            number, latest = to_number(found[1] or ""), found
            _check_whole(found)
            yield number
        if latest and latest.string is not line:
            _check_not_alike(latest, line)


def _check_whole(found: re.Match[str]) -> None:
    """A pattern such as ([0-9.]+) would take 1.5 out of -1.5D+03."""
    text, line, (start, end) = found[1], found.string, found.span(1)
    goes_on = not text[-1].isspace() and _GOES_ON.match(line, end)
    # A comma may well part two numbers, unless the first has no point of its own.
    if goes_on and goes_on[0][0] == "," and ("." in text or line.count(",") > 1):
        goes_on = None
    has_sign = text[0] in "+- \t"
    began_earlier = _BEGAN_EARLIER.search(line, max(start - 3, 0), start)
    # After a name, a dash before a whole number may be a hyphen.
    lost_minus = line.endswith("-", 0, start) and "." in text and not line.endswith("--", 0, start)
    if goes_on or ((began_earlier or lost_minus) and not has_sign) or _cuts_thousands(found):
        raise BadRun(rf"the regex takes only {text!r} of a number in {line.strip()[:200]!r}: use (\S+)")


def _cuts_thousands(found: re.Match[str]) -> bool:
    """Unless the pattern itself has the comma, and so means it to part two numbers."""
    if "," in found[0] or "," not in found.string:
        return False
    return any(each.start() <= found.start(1) < each.end() for each in _IN_THOUSANDS.finditer(found.string))


def _check_none_missed(pattern: re.Pattern[str], line: str) -> None:
    """A pattern for digits passes over NaN and *****, and would leave an earlier step's value as the last."""
    for bad in NO_NUMBER.finditer(line):
        for stand_in in (padding + number for number in _STAND_INS for padding in ("", " ")):
            for found in pattern.finditer(line[: bad.start()] + stand_in + line[bad.end() :]):
                if found.start(1) < bad.start() + len(stand_in) and found.end(1) > bad.start():
                    to_number(bad[0])


def _check_not_alike(earlier: re.Match[str], line: str) -> None:
    """A line with the same label that would match with the `earlier` value in place of its own."""
    before = earlier.string[earlier.start() : earlier.start(1)]
    label = before.strip()
    if (at := line.find(label)) < 0 or not any(map(str.isalpha, label)):
        return
    rest = line[at + len(label) :]
    if label[-1].isdigit() and not rest.startswith((" ", "\t", "-", "*")):
        return  # node 55 is not node 5
    value = NO_NUMBER.match(rest := rest.lstrip()) or NUMBER.match(rest)
    if not value or value[0].isdigit():
        return  # a count after the same word, most likely
    if earlier.re.search(line[:at] + before.lstrip() + earlier[1] + rest[value.end() :]):
        to_number(value[0])
        raise BadRun(rf"the regex passes over {line.strip()[:200]!r}: end it with \s*(\S+)")

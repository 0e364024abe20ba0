"""What people type that YAML would refuse or misread: tabs, no-break spaces and decimal commas."""

import re
from collections.abc import Iterator
from itertools import pairwise

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.numbers import doubt_about
from pfail_schemas.reading.bounded import BoundedComposer

_SPACES = dict.fromkeys(map(ord, "\t\u00a0\u2007\u2009\u202f\u3000"), " ")


def with_plain_spaces(text: str) -> str:
    """Text in quotes, or in a block under `|`, keeps its own. Raises StudyError or YAMLError."""
    plain = text.translate(_SPACES)
    if plain == text:
        return text
    _check_indentation(text)
    yaml = YAML(typ="safe", pure=True)
    yaml.Composer = BoundedComposer
    parts, done = [], 0
    for start, end, quoted in sorted(set(_verbatim(yaml.compose(plain)))):
        parts += [plain[done:start], _kept(text[start:end], plain[start:end], quoted)]
        done = end
    return "".join([*parts, plain[done:]])


def _verbatim(node: Node | None) -> Iterator[tuple[int, int, bool]]:
    """Where each scalar in quotes or in a block starts and ends, and whether it is in quotes."""
    if isinstance(node, ScalarNode):
        if node.style:
            yield node.start_mark.index, node.end_mark.index, node.style in "'\""
    elif node is not None:
        for item in node.value:
            for child in item if isinstance(node, MappingNode) else [item]:
                yield from _verbatim(child)


def _kept(written: str, plain: str, quoted: bool) -> str:
    """A scalar as it was written, but for the indentation of its later lines."""
    (first, *rest), (plain_first, *plain_rest) = written.split("\n"), plain.split("\n")
    indent = min((len(line) - len(line.lstrip(" ")) for line in plain_rest if line.strip()), default=0)
    later = (line[:indent].translate(_SPACES) + line[indent:] for line in rest)
    return "\n".join([first if quoted else plain_first, *later])


def _check_indentation(text: str) -> None:
    """With both kinds, what belongs to what depends on how wide the editor showed a tab."""
    first_lines: dict[bool, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line[:1].isspace() and line.strip()[:1] not in ("", "#"):
            first_lines.setdefault(line[0] == "\t", number)
    if len(first_lines) == 2:
        tab, spaces = first_lines[True], first_lines[False]
        message = f"Line {tab} is indented with a tab, and line {spaces} with spaces. Use one of the two."
        raise StudyError([Fault("", message, max(tab, spaces))])


def check_commas(node: Node, path: str) -> None:
    """Within brackets a comma parts entries, so YAML reads `{mean: 1,5}` as a mean of 1 and a key 5."""
    if isinstance(node, MappingNode) and node.flow_style:
        for (key, value), (after, nothing) in pairwise(node.value):
            if nothing.value == "":
                _check_apart(value, after, f"{path}.{key.value}".lstrip("."), "")
    elif isinstance(node, SequenceNode) and node.flow_style:
        pairs = list(pairwise(node.value))
        # [0,5] is two numbers, but in [a, b, 0,3] the spaces show which commas part the items.
        if any(_gap(*pair) > 1 for pair in pairs):
            for before, after in pairs:
                _check_apart(before, after, path, " If these are two numbers, put a space after the comma.")


def _gap(before: Node, after: Node) -> int:
    end, start = before.end_mark, after.start_mark
    return int(start.column - end.column) if start.line == end.line else 0


def _check_apart(before: Node, after: Node, field: str, advice: str) -> None:
    both_plain = all(isinstance(node, ScalarNode) and not node.style for node in (before, after))
    if both_plain and _gap(before, after) == 1 and re.match("[0-9]", after.value):
        digits = re.search(r"(?<![\w.])[0-9]+$", before.value[-60:])
        if digits and (doubt := doubt_about(f"{digits[0]},{after.value}")):
            raise StudyError([Fault(field, doubt + advice, before.start_mark.line + 1)])

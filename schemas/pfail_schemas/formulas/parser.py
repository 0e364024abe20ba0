"""Text to tree, by recursive descent. Python's own parser would refuse `lambda` and misread `^`."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from pfail_schemas.formulas.tree import (
    ARITY,
    COMPARISONS,
    Call,
    Chain,
    Element,
    FormulaError,
    Name,
    Node,
    Number,
)
from pfail_schemas.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from pfail_schemas.numbers import MINUS_SIGNS, SPELLINGS, doubt_about
from pfail_schemas.wording import suggestion

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SIGNS = MINUS_SIGNS | dict.fromkeys(map(ord, "×·⋅"), "*")
_JOINED_DIGITS = re.compile(r"[0-9]+[,_:][0-9]+")


class _Token(NamedTuple):
    kind: str | None
    text: str
    start: int


def parse(formula: str | float) -> Node:
    """The tree of a formula. Raises FormulaError."""
    text = str(formula)
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}. "
            "Use vectors, or move the calculation into a model."
        )
    return _Parser(text.translate(_SIGNS)).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [_Token(found.lastgroup, found[0], found.start()) for found in _TOKEN.finditer(text)]
        self._tokens.append(_Token("end", "", len(text)))
        self._position = 0
        self._depth = 0

    def formula(self) -> Node:
        node = self._sum()
        if self._next.kind != "end":
            raise self._unexpected("an operator, such as *")
        return node

    def _sum(self) -> Node:
        return self._chain(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._chain(("*", "/"), self._signed)

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        start = self._next.start
        operators, operands = [], [operand()]
        while operator := self._accept(*signs):
            operators.append(operator)
            operands.append(operand())
        return Chain(self._since(start), tuple(operators), tuple(operands)) if operators else operands[0]

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_FORMULA_DEPTH:
            raise FormulaError(
                f"The formula nests deeper than the limit of {MAX_FORMULA_DEPTH}. Move parts of it to define."
            )

    def _signed(self) -> Node:
        self._descend()
        start = self._next.start
        sign = self._accept("+", "-")
        node = self._signed() if sign else self._power()
        self._depth -= 1
        return Call(self._since(start), "negative", (node,)) if sign == "-" else node

    def _power(self) -> Node:
        start = self._next.start
        base = self._element()
        if not self._accept("**", "^"):
            return base
        exponent = self._signed()
        return Chain(self._since(start), ("**",), (base, exponent))

    def _element(self) -> Node:
        start = self._next.start
        node = self._atom()
        if not self._accept("["):
            return node
        sign = -1 if self._accept("-") else 1
        if not re.fullmatch("[0-9]{1,9}", self._next.text):
            raise self._unexpected("a whole number, as in x[0]")
        index = sign * int(self._take())
        self._expect("]")
        return Element(self._since(start), node, index)

    def _atom(self) -> Node:
        token = self._next
        if token.kind == "number":
            if doubt := doubt_about(token.text):
                raise FormulaError(doubt)
            if math.isinf(value := float(self._take().translate(SPELLINGS))):
                raise FormulaError(f"{token.text} is too large for a floating-point number. Rescale it.")
            return Number(token.text, value)
        if token.kind == "name":
            self._take()
            return self._call(token) if self._accept("(") else Name(token.text)
        if not self._accept("("):
            raise self._unexpected("a number, a name or '('")
        node = self._sum()
        self._expect(")")
        return node

    def _call(self, name: _Token) -> Node:
        function = name.text
        if function not in ARITY:
            hint = "The natural logarithm is 'log'." if function == "ln" else suggestion(function, ARITY)
            raise FormulaError(f"There is no function '{function}'. {hint}")
        arguments = [self._condition() if function == "where" else self._sum()]
        spaced, doubt = False, None
        while self._next.text == ",":
            doubt = doubt or self._doubt()
            spaced |= self._text.startswith(", ", self._next.start)
            self._take()
            arguments.append(self._sum())
        # min and max take any count of arguments, so only the spaces tell that max(x, 1,5) has two.
        if doubt and (spaced if ARITY[function] is None else len(arguments) > (ARITY[function] or 0)):
            raise FormulaError(f"{doubt} If these are two numbers, put a space after the comma.")
        self._expect(")")
        if (arity := ARITY[function]) not in (None, len(arguments)):
            wanted = "one argument" if arity == 1 else f"{arity} arguments"
            raise FormulaError(
                f"{function} takes {wanted}, but has {len(arguments)} in '{self._since(name.start)}'."
            )
        return Call(self._since(name.start), function, tuple(arguments))

    def _condition(self) -> Node:
        start = self._next.start
        if self._comparison_is_bracketed():
            self._take()
            self._descend()
            node = self._condition()
            self._depth -= 1
            self._expect(")")
            return node
        left = self._sum()
        if not (comparison := self._accept(*COMPARISONS)):
            raise self._unexpected("a comparison, as in where(x <= 2, a, b)")
        right = self._sum()
        if self._next.text in (*COMPARISONS, "and", "or", "&", "|"):
            raise FormulaError(
                "A condition is a single comparison. To join two, put one where inside another."
            )
        return Call(self._since(start), comparison, (left, right))

    def _comparison_is_bracketed(self) -> bool:
        """Tells `(a < b)` from `(a + b) < c`."""
        depth = 0
        for position in range(self._position, len(self._tokens)):
            token = self._tokens[position]
            depth += (token.text == "(") - (token.text == ")")
            if depth == 0:
                break
            if depth == 1 and token.text in COMPARISONS:
                return True
        return False

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self) -> str:
        self._position += 1
        return self._tokens[self._position - 1].text

    def _accept(self, *signs: str) -> str | None:
        return self._take() if self._next.text in signs else None

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._unexpected(f"'{sign}'")

    def _since(self, start: int) -> str:
        return self._text[start : self._next.start].strip()

    def _doubt(self) -> str | None:
        """About the number just read, if it goes on as in 1,5 or 1_000."""
        last = self._tokens[self._position - 1]
        joined = last.kind == "number" and _JOINED_DIGITS.match(self._text, last.start)
        return doubt_about(joined[0]) if joined else None

    def _unexpected(self, wanted: str) -> FormulaError:
        token = self._next
        if doubt := self._doubt():
            return FormulaError(doubt)
        if token.text in COMPARISONS:
            return FormulaError(
                "A comparison can only be the condition of where(condition, a, b). "
                "Failure is limit_state <= 0, so for 'fails when S > R' write R - S."
            )
        if token.kind == "end":
            return FormulaError(f"The formula ends where it needs {wanted}.")
        return FormulaError(
            f"Found '{token.text}' at character {token.start + 1}, where the formula needs {wanted}."
        )

"""The value of a formula at many points at once.

Points run along the last axis: a number is (n,), a vector (size, n), and a constant has no axis. So numpy's
broadcasting is the language's.
"""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from pfail_schemas.formulas.tree import ARITY, REDUCTIONS, Call, Chain, Element, Name, Node, Number

Value = NDArray[np.float64]


def evaluate(node: Node, values: Mapping[str, Value]) -> Value:
    """The shapes must have been checked. Where there is no real value the result is NaN, with no warning."""
    with np.errstate(all="ignore"):
        return _value(node, values)


def _value(node: Node, values: Mapping[str, Value]) -> Value:
    match node:
        case Number():
            return np.asarray(node.value)
        case Name():
            return values[node.text]
        case Element():
            return np.asarray(_value(node.vector, values)[node.index])
        case Chain():
            result = _value(node.arguments[0], values)
            for operator, operand in zip(node.operators, node.arguments[1:], strict=True):
                result = _OPERATIONS[operator](result, _value(operand, values))
            return result
        case Call():
            arguments = [_value(argument, values) for argument in node.arguments]
            if node.function in REDUCTIONS:
                return _fold(_FOLDS[node.function], arguments)
            return _OPERATIONS[node.function](*arguments)


def _fold(operation: np.ufunc, arguments: list[Value]) -> Value:
    """Across the arguments, or along the only one if it is a vector."""
    if len(arguments) == 1 and arguments[0].ndim == 2:
        # A fixed layout fixes the order of the additions, and so the last bit.
        return np.asarray(operation.reduce(np.ascontiguousarray(arguments[0]), axis=0))
    return reduce(operation, arguments)


def _power(base: Value, exponent: Value) -> Value:
    if exponent.ndim == 0 and exponent == 2:
        return base * base
    if exponent.ndim == 0 and abs(exponent) > 0:
        return np.power(base, exponent)
    # IEEE 754 has NaN**0 and 1**NaN equal to 1.
    return _keep_nan(np.power(base, exponent), base, exponent)


def _keep_nan(result: NDArray[np.generic], left: Value, right: Value) -> Value:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, result)


def _comparison(compare: np.ufunc) -> Callable[[Value, Value], Value]:
    """1 where it holds, 0 where it does not, and NaN where either side is NaN."""
    return lambda left, right: _keep_nan(compare(left, right), left, right)


def _where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    return np.where(np.isnan(condition), np.nan, np.where(condition, chosen, otherwise))


_FOLDS: dict[str, np.ufunc] = {"sum": np.add, "prod": np.multiply, "min": np.minimum, "max": np.maximum}
_OPERATIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(np, name) for name in ARITY if name not in REDUCTIONS},
    "where": _where,
    "negative": np.negative,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}

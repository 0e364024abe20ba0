import math
import operator
import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail_schemas.formulas.checks import formula_faults
from pfail_schemas.formulas.evaluation import evaluate
from pfail_schemas.formulas.parser import parse

seeded = settings(max_examples=100, derandomize=True, database=None, deadline=None)
VALUES = {"a": np.array([1.5]), "σ": np.array([-0.25]), "x": np.array([[2.0], [3.0]])}
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
OPERATORS = {
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    " / ": (PRODUCT, np.divide),
}


def bracketed(term, rank):
    """A term is its text, how tightly it binds, and its value. It gets only the brackets that it needs."""
    return term[0] if term[1] >= rank else f"({term[0]})"


def binary(sign, left, right):
    rank, operation = OPERATORS[sign]
    with np.errstate(all="ignore"):
        return (
            bracketed(left, rank) + sign + bracketed(right, rank + 1),
            rank,
            float(operation(left[2], right[2])),
        )


def larger(terms):
    return st.one_of(
        st.builds(binary, st.sampled_from(list(OPERATORS)), terms, terms),
        terms.map(lambda term: (f"-{bracketed(term, SIGN)}", SIGN, -term[2])),
        terms.map(lambda term: (f"{bracketed(term, ATOM)}^2", POWER, term[2] * term[2])),
        terms.map(lambda term: (f"abs({term[0]})", ATOM, math.fabs(term[2]))),
    )


LEAVES = st.sampled_from([("a", ATOM, 1.5), ("σ", ATOM, -0.25), ("x[-1]", ATOM, 3.0), ("sum(x)", ATOM, 5.0)])
NUMBERS = st.floats(min_value=0, allow_infinity=False).map(lambda value: (repr(value), ATOM, value))
WORDS = sorted(
    set(re.split("( )", "a σ x 9 .5 1e308 + - * ** ^ ( ) [ [0] , < min( sum( where( where(a<1, . \0"))
)


@seeded
@given(st.recursive(LEAVES | NUMBERS, larger, max_leaves=10))
def test_a_tree_written_out_reads_back_to_its_value(term):
    np.testing.assert_array_equal(evaluate(parse(term[0]), VALUES), term[2])


@seeded
@given(st.lists(st.sampled_from(WORDS), max_size=8).map("".join) | st.text(max_size=8))
def test_any_text_has_faults_or_one_value_at_each_point(text):
    faults = list(formula_faults({"a": (), "σ": (), "x": (2,)}, {}, text, outputs=False))
    if faults:
        assert all(fault.field == "limit_state" and fault.message.endswith((".", "?")) for fault in faults)
    else:
        assert evaluate(parse(text), VALUES | {"pi": np.array(math.pi)}).shape in ((), (1,))

import math

import numpy as np
import pytest

from pfail_schemas.formulas.checks import formula_faults
from pfail_schemas.formulas.evaluation import evaluate
from pfail_schemas.formulas.parser import parse
from pfail_schemas.formulas.tree import ELEMENTWISE

pytestmark = pytest.mark.filterwarnings("error")

VALUES = {
    "lambda": np.array([2.0, 3.0]),
    "σ_y": np.array([-1.0, 4.0]),
    "x": np.array([[1.0, 4.0], [2.0, -5.0], [3.0, 6.0]]),
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 - 2 - 3 + 8/4/2", -3),
        ("-2^2 + 2*3^2", 14),
        ("2**3**2 * 2^-1", 256),
        ("1.e1 + .5 + 2E-1", 10.7),
        ("9**9**9", math.inf),
        ("1/0", math.inf),
        ("atan2(1, -1)", 0.75 * math.pi),
        ("lambda*σ_y", [-2, 12]),
        ("x[0] + x[-1]", [4, 10]),
        ("sum(lambda*x**2)", [28, 231]),
        ("prod(x) + min(x) - max(x)", [4, -131]),
        ("sum(max(x, 0))", [6, 10]),
        ("min(lambda, σ_y, 2.5)", [-1, 2.5]),
        ("where(σ_y > 0, sqrt(σ_y), 7)", [7, 2]),
        ("where((σ_y > 0), 1, 2) + where((σ_y + 1) == 0, 10, 20)", [12, 21]),
        ("where(sqrt(σ_y) < 9, 1, 2)", [math.nan, 1]),
        ("min(1, sqrt(σ_y))", [math.nan, 1]),
        ("max(sqrt(x))", [math.sqrt(3), math.nan]),
        ("sqrt(σ_y)**0 + 1**log(σ_y)", [math.nan, 2]),
        ("σ_y**0.5", [math.nan, 2]),
        pytest.param("+".join(["1"] * 3000), 3000, id="a long sum"),
    ],
)
def test_a_formula_has_its_mathematical_value(formula, expected):
    np.testing.assert_allclose(evaluate(parse(formula), VALUES), expected)


@pytest.mark.parametrize("function", ELEMENTWISE)
def test_functions_agree_with_the_standard_library(function):
    name = function.replace("arc", "a").replace("abs", "fabs")
    argument = 1.5 if name == "acosh" else 0.3
    assert evaluate(parse(f"{function}({argument})"), {}) == pytest.approx(getattr(math, name)(argument))


@pytest.mark.parametrize(
    ("formula", "fix"),
    [
        ("a > 3", "write R - S"),
        ("2 a", "an operator"),
        ("a.real", "Found '.' at character 2"),
        ("(a + 1", "')'"),
        ("", "ends"),
        ("sqr(a)", "Did you mean 'sqrt'?"),
        ("ln(a)", "'log'"),
        ("open(a)", "no function"),
        ("sqrt(a, 2)", "one argument"),
        ("where(a, 1, 2)", "comparison"),
        ("where(0 < a < 1, 1, 2)", "one where inside another"),
        ("aa", "Did you mean 'a'?"),
        ("a[0]", "Drop the index"),
        ("x[3]", "0 to 2"),
        ("x[0.5]", "whole number"),
        ("sum(x + y)", "sizes 2 and 3"),
        ("a - x", "min(...)"),
        ("1e999", "too large"),
        pytest.param("(" * 999 + "a" + ")" * 999, "nests", id="deep"),
    ],
)
def test_a_bad_formula_is_refused_with_the_fix(formula, fix):
    [fault] = formula_faults({"a": (), "x": (3,), "y": (2,)}, {}, formula, outputs=False)
    assert fix in fault.message

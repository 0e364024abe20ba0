import numpy as np
import pytest

from pfail_engine.limit_state import LimitState
from pfail_schemas.errors import StudyFailed
from pfail_schemas.study import Study

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
COLUMNS = {"a": np.array([1.0, 5.0]), "x": np.array([[2.0, 3.0], [4.0, 0.0]])}


def limit_state(formula, **define):
    return LimitState(
        Study(variables={"a": NORMAL, "x": NORMAL | {"size": 2}}, define=define, limit_state=formula)
    )


@pytest.mark.parametrize(
    ("formula", "system", "labels", "g", "components"),
    [
        (-1, None, ["-1.0"], [-1, -1], [[-1], [-1]]),
        ("min(a, 2) - 1", None, ["min(a, 2) - 1"], [0, 1], [[0], [1]]),
        ("max(a, 2)", "parallel", ["a", "2"], [2, 5], [[1, 2], [5, 2]]),
        ("modes", "series", ["a + 1", "x[0]", "x[1]"], [2, 0], [[2, 2, 3], [6, 4, 0]]),
        ("max(modes, a)", "parallel", ["modes", "a"], [2, 5], [[2, 1], [0, 5]]),
    ],
)
def test_a_top_level_min_or_max_is_a_system(formula, system, labels, g, components):
    state = limit_state(formula, modes="min(a + 1, min(x))")
    assert (state.system, state.component_labels) == (system, labels)
    assert [array.tolist() for array in state.evaluate(COLUMNS)] == [g, components]


def test_a_vector_output_gives_a_component_for_each_element():
    state = limit_state("min(a - stress)")
    g, _ = state.evaluate(COLUMNS | {"stress": np.array([[1, 2, 3], [1, np.nan, 1]])})
    np.testing.assert_equal(g, [-2, np.nan])
    assert state.component_labels == [f"(a - stress)[{i}]" for i in range(3)]


@pytest.mark.parametrize(
    ("formula", "outputs", "fix"),
    [
        ("a - y", {"y": np.ones((2, 2))}, "Wrap it in min"),
        ("y[1]", {"y": np.ones(2)}, "Drop the index"),
        ("sum(x*y)", {"y": np.ones((2, 3))}, "sizes 2 and 3"),
        ("sum(y)", {"y": np.ones((2, 3, 3))}, "flat list"),
        ("y", {"Y": np.ones(2)}, "need y, but the model returns Y"),
    ],
)
def test_outputs_that_do_not_fit_fail_the_study_with_the_fix(formula, outputs, fix):
    with pytest.raises(StudyFailed, match=fix):
        limit_state(formula).evaluate(COLUMNS | outputs)

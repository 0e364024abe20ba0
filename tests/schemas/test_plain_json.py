import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail_schemas.errors import StudyError
from pfail_schemas.limits import MAX_KEY_LENGTH, MAX_NESTING
from pfail_schemas.reading.document import load
from pfail_schemas.reading.plain_json import plain_json

SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
KEYS = st.text("abσ_1 ", max_size=4)
VALUES = st.recursive(
    SCALARS | st.text(), lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=6
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.dictionaries(KEYS, VALUES, max_size=4))
def test_it_reads_what_the_yaml_reader_does(data):
    text = json.dumps(data)
    assert plain_json(text + "\n") is None
    assert repr(plain_json(text)) == repr(load(text + "\n")[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"a": 1, "a": 2}', "already given"),
        ('{"a": ["x", "y", 0,3]}', "comma"),
        ('{"a": "\\ud83d"}', "half of a character"),
        (json.dumps({"k" * (MAX_KEY_LENGTH + 1): 1}), "key is over the limit"),
        ('{"a": ' + "[" * MAX_NESTING + "]" * MAX_NESTING + "}", "nests deeper"),
    ],
)
def test_it_lets_nothing_past_that_would_be_refused(text, words):
    with pytest.raises(StudyError, match=words):
        load(text)

from pfail_schemas.reading.document import load
from pfail_schemas.reading.writing import portable, write

TEXT = """\
# A rod
variables:
  E: {dist: normal, mean: 2e11, cov: 0.1}   # modulus
  F: {dist: normal, mean: 1, std: 1}   # force
limit_state: E - F
seed: 12345678901234567890123
"""


def test_an_edit_keeps_the_comments_and_spellings_around_it():
    data = portable(load(TEXT)[0])
    assert write(data, TEXT) == TEXT
    data["variables"]["F"]["mean"] = 3
    assert write(data, TEXT) == TEXT.replace("mean: 1,", "mean: 3,")


def test_an_edit_does_not_spread_through_an_alias():
    text = "variables:\n  a: &same {dist: normal, mean: 0, std: 1}\n  b: *same\n"
    data = portable(load(text)[0])
    data["variables"]["b"]["std"] = 2
    assert load(write(data, text))[0] == data


def test_awkward_text_and_a_new_order_read_back():
    data = {"name": "a: #b", "variables": {"F": {"unit": "1e3"}, "E": {"unit": "null"}, "no": {"std": 1e-7}}}
    for earlier in ("", TEXT, "{broken"):
        written = load(write(data, earlier))[0]
        assert written == data
        assert list(written["variables"]) == ["F", "E", "no"]

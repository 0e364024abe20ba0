"""Whatever a solver writes, a reader gives its numbers exactly or fails the run."""

import json
import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail_schemas.readers import Reader
from pfail_workers.command.reading import read_output
from pfail_workers.errors import BadRun

seeded = settings(derandomize=True, max_examples=30, deadline=None, database=None)
series = st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4)
LAYOUTS = [
    ({"regex": r"s =\s*(\S+)"}, "Länge\n", "step s = {}\n"),
    ({"column": 2}, " t s\n\n", " 1  {}\n"),
    ({"csv": "s"}, "t,s\n", "1,{}\n"),
    ({"csv": "s"}, 'Run 4, final\n\n"S";"t"\n', "{};1\n\n"),
    ({"csv": "s"}, "t\ts\n", "1\t{}\n"),
]
SPELLINGS = [
    repr,
    "{:+.16E}".format,
    lambda x: f"{x:.16e}".replace("e", "D"),
    lambda x: repr(x).replace("-", "−"),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "out"

    def read(content, reader):
        path.write_bytes(content)
        return read_output(Reader(take="all", **reader), path)

    return read


def written(layout, cells):
    return layout[1] + "".join(map(layout[2].format, cells))


@pytest.mark.parametrize("layout", LAYOUTS)
@seeded
@given(series, st.sampled_from(SPELLINGS), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.booleans())
def test_numbers_read_back_exactly(read, layout, numbers, spell, encoding, windows):
    text = written(layout, map(spell, numbers)).replace("\n", "\r\n" if windows else "\n")
    assert read(text.encode(encoding), layout[0]) == numbers


@seeded
@given(series)
def test_so_do_json_and_decimal_commas(read, numbers):
    assert read(json.dumps({"a": {"s": numbers}}).encode(), {"json": "a.s"}) == numbers
    rows = "".join(f"0,5;{number!r}\n".replace(".", ",") for number in numbers)
    assert read(f"t;s\n{rows}".encode(), {"csv": "s"}) == numbers


@seeded
@given(
    st.sampled_from(LAYOUTS), series, st.sampled_from(["NaN", "-inf", "******", "1.#INF", "1e999"]), st.data()
)
def test_one_bad_step_anywhere_fails_the_run(read, layout, numbers, bad, data):
    cells = list(map(repr, numbers))
    cells.insert(data.draw(st.integers(0, len(cells))), bad)
    with pytest.raises(BadRun):
        read(written(layout, cells).encode(), layout[0])


@settings(seeded, max_examples=100)
@given(
    st.sampled_from(LAYOUTS),
    st.binary(max_size=8) | st.text('019.,;-eD%"\t\n\0 ', max_size=8).map(str.encode),
)
def test_any_bytes_give_finite_numbers_or_a_failed_run(read, layout, noise):
    with suppress(BadRun):
        assert all(map(math.isfinite, read(written(layout, ["@"]).encode().replace(b"@", noise), layout[0])))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"t;s\n1;1,250\n", "thousands or decimals"),
        (b"t;s\n0,5;1.250\n", "thousands or decimals"),
        (b"t;s\n1;1,5\n2;2.5\n", "one decimal mark"),
        (b"t;s;u\n1;1.5;2\n2;2.", "2 cells for 3"),
        (b"t,s\n1,2\n,\n", "'' is not"),
        (b"s,s\n1,2\n", "more than one"),
    ],
)
def test_a_csv_in_doubt_fails_the_run(read, content, reason):
    with pytest.raises(BadRun, match=reason):
        read(content, {"csv": "s"})

import re
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail_schemas.readers import Reader
from pfail_workers.command import dakota
from pfail_workers.command.numbers import to_number
from pfail_workers.command.reading import read_output
from pfail_workers.errors import BadRun

ANY, DIGITS = {"regex": r"s =\s*(\S+)"}, {"regex": r"s =\s*([-+.\dE]+)"}
STEPS = b"s = 2\r\ns = -7.5D0\r\nnoise\r\ns = 4\r\ns = 3\r\n"
TABLE = b" stresses at time 1.0\n\n 1 1.5E+03-2.0E+01\n# done\n 2 2.5E+03 3.0E+01\n"
NODE_SETS = b"set TIP\n7 1.5\nset MID\n4 0.5\nset TIP\n7 3.5\nset MID\n4 0.7\n"


@pytest.fixture
def read(tmp_path):
    def read(content, reader):
        (tmp_path / "out").write_bytes(content)
        return read_output(Reader(**reader), tmp_path / "out")

    return read


@pytest.mark.parametrize(
    ("content", "reader", "value"),
    [
        (STEPS, ANY, 3),
        *(
            (STEPS, ANY | {"take": take}, value)
            for take, value in {
                "first": 2,
                "min": -7.5,
                "max": 4,
                "max_abs": 7.5,
                "all": [2, -7.5, 4, 3],
            }.items()
        ),
        (STEPS, ANY | {"after": "noise", "take": "min"}, 3),
        (b"s = 1.5D+03", ANY, 1500),
        (b"s = -1.5-103", ANY, -1.5e-103),
        (b"s = .5+103\rend", ANY, 0.5e103),
        (b"**** info ****\ns = 1.5, t = NaN", DIGITS, 1.5),
        ("Länge 2.5 µm".encode("latin-1"), {"regex": r"Länge (\S+)"}, 2.5),
        ("\ufeffLänge 2.5".encode(), {"regex": r"^Länge (\S+)$"}, 2.5),
        (b"node 5 1.5\nnode 55 2.5", {"regex": r"node 5\s+(\S+)"}, 1.5),
        (b"s 1.5 MPa\ns 217.6 psi", {"regex": r"s (\S+) MPa"}, 1.5),
        (b"5,345.6", {"regex": r"^5,(\S+)"}, 345.6),
        (NODE_SETS, {"after": "set TIP", "until": "set", "column": 2, "take": "all"}, [1.5, 3.5]),
        (b"set TIP\n7 1.5\n\nset TIP\nnode u\n7 3.5\nend\n", {"after": "set TIP", "column": 2}, 3.5),
        (TABLE, {"column": 3, "take": "all"}, [-20, 30]),
        (b't, "u"\r\n0, 1.5\r\n\r\n1, 2.5D0\r\n', {"csv": "u"}, 2.5),
        (b"t;u\n0;1.5\n", {"csv": "u"}, 1.5),
        (b'{"a": {"b": [1, -4]}}', {"json": "a.b"}, [1, -4]),
        (b'{"a": {"b": [1, -4]}}', {"json": "a.b[1]"}, -4),
        (b'{"a": [1, -4]}', {"json": "a", "take": "max_abs"}, 4),
    ],
)
def test_outputs_are_read_as_solvers_write_them(read, content, reader, value):
    assert read(content, reader) == value


@pytest.mark.parametrize(
    ("content", "reader", "reason"),
    [
        (b"s = 1\ns = *****", ANY, "too wide"),
        (b"s = 1\ns = *****", DIGITS, "too wide"),
        (b"s = 1\ns = -nan", DIGITS, "'-nan' is not"),
        (b"s = 1\ns = Infinity", DIGITS, "'Infinity' is not"),
        (b"s = 1\ns = 1.#INF", DIGITS, "is not a finite"),
        (b"s = 1\ns = NaN\ns = 2", ANY | {"take": "max"}, "'NaN' is not"),
        (b"s = 1\ns = NaN", ANY | {"take": "first"}, "'NaN' is not"),
        (b"s = 1e999", ANY, "not a finite"),
        (b"DISP= 99.000\nDISP= ******", {"regex": r"DISP=\s*(\d+\.\d{3})"}, "too wide"),
        (b"s -1.00000E+00\ns NaN", {"regex": r"s (-\d\.\d{5}E[-+]\d+)"}, "'NaN' is not"),
        (b"DISP -99.000\nDISP-100.000", {"regex": r"DISP\s+(\S+)"}, "passes over 'DISP-100.000'"),
        (b"s = 1.5\ns = -2.5", {"regex": r"s = ([\d.]+)"}, "passes over"),
        (b"DISP-100.000", {"regex": r"DISP\D*([0-9.]+)"}, "takes only '100.000'"),
        (b"s = 1,234,567.8", DIGITS, "takes only '1'"),
        (b"12,345.6 N", {"regex": r"([0-9.]+) N"}, "takes only '345.6'"),
        (NODE_SETS, {"after": "set TIP", "column": 2}, "until: TEXT"),
        (b"s = 1,5", ANY, "not a finite"),
        (b"s = 1,5", DIGITS, "takes only '1'"),
        (b"s = 1.5D+03", DIGITS, "takes only '1.5'"),
        (b"s = -1.5", {"regex": r"([\d.]+)"}, "takes only '1.5'"),
        (b"s = 12.5", {"regex": r"s.*(\d+\.\d+)"}, "takes only '2.5'"),
        (b"\xff\0\x01", ANY, "no line matches"),
        (STEPS, ANY | {"after": "step 9"}, "no line has"),
        (b"1 2.0\n2 ******\n", {"column": 2}, "too wide"),
        (b"1 2.0 3.0\n2********* 4.0 5.0\n", {"column": 3}, "too wide"),
        (b"1 2.0\n2\n", {"column": 2}, "has no column 2"),
        (b"1.0\nNaN\n", {"column": 1}, "'NaN' is not"),
        (b"t,u\n0,1,5\n", {"csv": "u"}, "line 2: This row has 3 cells"),
        (b"t,u\n0,1\n1,\n", {"csv": "u"}, "'' is not"),
        (b"t,v\n0,1\n", {"csv": "u"}, "headed 'u'"),
        (b"", {"csv": "u"}, "headed 'u'"),
        (b'{"a": [1, NaN]}', {"json": "a", "take": "max"}, "not a finite"),
        (b'{"a": true}', {"json": "a"}, "not a finite"),
        (b'{"a": 1', {"json": "a"}, "not JSON"),
        (b'{"a": 1}', {"json": "b"}, "no 'b'"),
    ],
)
def test_what_is_in_doubt_fails_the_run(read, content, reader, reason):
    with pytest.raises(BadRun, match=re.escape(reason)):
        read(content, reader)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_reads_back(number):
    fortran = re.sub(r"e([-+]\d{3})", r"\1", f"{number:.16e}").replace("e", "D")
    assert to_number(repr(number)) == to_number(fortran) == number


def test_a_large_file_is_streamed(read):
    content = (b"s = 1 " + b"x" * 1000 + b"\n") * 10_000 + b"s = 2"
    tracemalloc.start()
    try:
        assert read(content, ANY | {"take": "max"}) == 2
        assert tracemalloc.get_traced_memory()[1] < len(content) / 10
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("text", ["1 a\n2 b", "1 2", "1 f1\n2\n[ 3 4 ]"])
def test_a_dakota_label_is_optional(text):
    assert dakota.results(iter(text.splitlines()), ["a", "b"]) == {"a": "1", "b": "2"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("FAIL", "reported"),
        ("1 b\n2 a", "driver's order"),
        ("1 a", "1 values for 2"),
        ("1 2 3", "more values"),
    ],
)
def test_dakota_results_that_do_not_fit_fail_the_run(text, reason):
    with pytest.raises(BadRun, match=reason):
        dakota.results(iter(text.splitlines()), ["a", "b"])

"""Study files as people save them give the clean file's study, or a message with the fix."""

import codecs
import json

import pytest

from pfail_schemas.errors import StudyError
from pfail_schemas.formulas.parser import parse as parse_formula
from pfail_schemas.reading import StudySource

CLEAN = """\
name: Träger
variables:
  R:
    dist: lognormal
    mean: 1000
    cov: 0.07
  S: {dist: normal, mean: -2.5, std: 100000000000}
correlation:
  - [R, S, -0.3]
limit_state: R - S
"""


def parse(text):
    return StudySource.from_text(text).parse()


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("-2.5", "–2.5").encode("cp1252"),
        json.dumps(StudySource.from_text(CLEAN).data, indent="\t").replace("0.07", '"7%"').encode("utf-16"),
        *(
            CLEAN.replace(*change).encode()
            for change in [
                ("\n", "\r\n"),
                ("\n", "\r"),
                ("\n", "\t\n"),
                ("  ", "\t"),
                (": ", ":\t"),
                (" ", "\u00a0"),
                ("lognormal", "LogNormal"),
                (" normal", " Normal"),
                ("100000000000", "1e11"),
                ("1000\n", "1.0D+3\n"),
                ("0.07", "7%"),
                ("0.07", "7\u202f%"),
                ("-0.3", "−0.3"),
                ("-0.3", "-30%"),
            ]
        ),
    ],
    ids=lambda _: "",
)
def test_a_file_and_a_body_give_the_clean_study(content, tmp_path):
    (tmp_path / "study.yaml").write_bytes(content)
    assert StudySource.from_path(tmp_path / "study.yaml").parse() == parse(content) == parse(CLEAN)


def test_greek_names_survive_utf_16():
    assert list(parse(CLEAN.replace("R", "σ_y").encode("utf-16")).variables) == ["σ_y", "S"]


@pytest.mark.parametrize("name", ['"a\tb\u00a0c"', "|-\n\ta\tb\u00a0c"])
def test_quoted_text_keeps_its_own_spaces(name):
    assert parse(CLEAN.replace("  ", "\t").replace("Träger", name)).name == "a\tb\u00a0c"


def test_a_formula_takes_a_typographic_minus_and_a_fortran_number():
    tree = parse_formula("R − 1.5D−3")
    assert (tree.operators, tree.arguments[1].value) == (("-",), 0.0015)


def test_a_large_cov_survives_the_way_to_the_server():
    study = parse(CLEAN.replace("0.07", "230%"))
    assert study.variables["R"].cov == 2.3
    assert parse(study.model_dump_json(exclude_none=True)) == study


def test_commas_without_any_spaces_part_numbers():
    study = parse(CLEAN.replace("std:", "truncate: [0,5], std:").replace("R - S", "max(1,5,R) - S"))
    assert study.variables["S"].truncate == (0, 5)


@pytest.mark.parametrize(
    ("old", "new", "line", "fix"),
    [
        ("0.07", "7", 6, "Write 7% or 700%"),
        ("0.07", "'7'", 6, "Write 7% or 700%"),
        ("0.07", "0,07", 6, "decimals with a point"),
        ("0.07", "0,5%", 6, "decimals with a point"),
        ("-2.5", "-2,5", 7, "decimals with a point"),
        ("-0.3", "-0,3", 9, "decimals with a point"),
        ("R, S, -0.3", "R,S,0,3", 9, "decimals with a point"),
        ("R - S", "R - 1,5*S", 10, "decimals with a point"),
        ("R - S", "min(R, 1,5*S)", 10, "decimals with a point"),
        ("R - S", "sqrt(1,5) - S", 10, "decimals with a point"),
        ("R - S", "1_000 - S", 10, "separator"),
        ("R - S", "010", 10, "leading zero"),
        ("R - S", "R - 2d-3\ndefine: {d: S}", 10, "Write 2*d-3 or 2e-3"),
        ("R - S", "S > R", 10, "write R - S"),
        ("1000\n", "010\n", 5, "leading zero"),
        ("1000\n", "1_000\n", 5, "separator"),
        ("1000\n", "1\u00a0000\n", 5, "separator"),
        ("1000\n", "1:30\n", 5, "one number"),
        ("1000\n", "0\n", 6, "Give std"),
        ("cov: 0.07", "std: 7%", 6, "cov"),
        ("cov: 0.07", "cov: 0.07\n    std: 1", 6, "Keep one"),
        ("cov: 0.07", "mean: 1", 6, "already given on line 5"),
        ("    cov", "\tcov", 6, "indented with a tab"),
    ],
)
def test_what_is_ambiguous_names_its_line_and_fix(old, new, line, fix):
    with pytest.raises(StudyError) as caught:
        parse(CLEAN.replace(old, new))
    [fault] = caught.value.faults
    assert fault.line == line
    assert fix in fault.message


def test_two_encodings_in_one_file_are_refused():
    with pytest.raises(StudyError, match=r"line 11: .*UTF-8"):
        parse(CLEAN.encode() + "# Länge".encode("cp1252"))

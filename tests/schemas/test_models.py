import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail.cli.checking import check_study
from pfail_schemas.binding import bind
from pfail_schemas.errors import StudyError
from pfail_schemas.rounding import resolution
from pfail_schemas.study import Study
from pfail_schemas.templates import Template, values_at
from tests.workers.studies import NORMAL, couple

READER = {"file": "out", "regex": r"y (\S+)"}
MODEL = {"command": "cp deck out", "templates": ["deck"], "outputs": {"y": READER}}
DEFINE = {"gap": 2, "outer": "x + gap", "limit": 3, "margin": "limit - y"}
VARIABLES = {"x": NORMAL, "v": NORMAL | {"size": 2}}


def coupled(folder, deck="y {{ outer }}", model=None, files=None, **study):
    study = {"variables": VARIABLES, "define": DEFINE, "limit_state": "margin"} | study
    return couple(folder, MODEL | (model or {}), {"deck": deck} | (files or {}), **study)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_without_a_format_reads_back_exactly(x):
    assert float(Template.parse("deck", b"{{x}}").render(values_at({"x": x}, []))) == x


def test_all_but_the_placeholders_is_kept_byte_for_byte():
    template = Template.parse("deck", b"L\xe4nge {a}\r\n{{ 2*v[1] : .2e }},{{ sum(v):6.1f }},{{{v[0]:d}}}")
    assert template.render(values_at({"v": [2.7, 4]}, [])) == b"L\xe4nge {a}\r\n8.00e+00,   6.7,{3}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"deck": "a\n{{ outre }}"},
            "deck, line 2: 'outre' is neither a variable nor defined. Did you mean 'outer'",
        ),
        ({"deck": "{{ margin }}"}, "line 1: 'margin' depends on the model's outputs"),
        ({"deck": "{{ v }}"}, "is a vector of 2"),
        ({"deck": "{{ v[2] }}"}, "does not exist"),
        ({"deck": "{{ x }\n"}, "not closed"),
        ({"deck": "{{ x : %5s }}"}, "is no format"),
        ({"deck": "{{ x.real }}"}, "needs an operator"),
        ({"limit_state": "3 - z"}, "limit_state: 'z' is not a variable, a definition or an output"),
        ({"model": {"outputs": {"y": READER, "gap": READER}}}, "'gap' already means"),
        ({"model": {"templates": ["absent"]}}, "model.templates[0]: there is no file absent"),
        ({"model": {"templates": ["../deck"]}}, "not inside"),
        ({"model": {"templates": ["out"]}}, "writes out afresh"),
        ({"model": {"command": "ccx > log"}}, "No shell"),
        ({"model": {"command": "ccx {{ x }}"}}, "Formulas go in templates"),
        ({"model": {"command": "ccx 'a"}}, "Mend the quotes"),
        ({"model": {"command": "./absent"}}, "there is no file absent"),
        ({"model": {"command": "{python} absent.py"}}, "there is no file absent.py"),
        ({"model": {"command": "./deck"}}, "chmod +x"),
        ({"model": {"python": "a.py:f"}}, "Give one of python, command, umbridge and use"),
        ({"model": {"protocol": "dakota"}}, "model.outputs: List the driver's responses"),
        ({"model": {"template": []}}, "Did you mean 'templates'"),
        ({"model": {"outputs": {"y": {"file": "out"}}}}, "model.outputs.y: Give one of regex"),
        (
            {"model": {"outputs": {"y": {"jsn": "y"}}}},
            "model.outputs.y.jsn: There is no key 'jsn'. Did you mean 'json'",
        ),
        ({"model": {"outputs": {"y": {"regex": "(a)(b)"}}}}, "model.outputs.y.regex: Put one group"),
        ({"model": {"outputs": {"y": READER | {"take": "maxabs"}}}}, "Did you mean 'max_abs'"),
    ],
)
def test_a_mistake_is_refused_before_any_run(tmp_path, changes, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        coupled(tmp_path, **changes)


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"define": DEFINE | {"limit": 4}}, True),
        ({"define": DEFINE | {"outer": "x+gap"}}, True),
        (
            {"model": {"command": ["cp", "deck", "out"], "timeout": 5, "retries": 1, "keep_folders": True}},
            True,
        ),
        ({"files": {"out": "y 1", "notes": ""}, "model": {"files": ["out"]}}, True),
        ({"define": DEFINE | {"gap": 2.5}}, False),
        ({"define": DEFINE | {"gap": 2.5}, "model": {"binding": {"define": [["gap", "2.0"]]}}}, False),
        ({"deck": "y {{ outer : .3e }}"}, False),
        ({"model": {"command": "mv deck out"}}, False),
        ({"model": {"templates": []}}, False),
        ({"model": {"version": 2}}, False),
        ({"model": {"outputs": {"y": READER | {"take": "max"}}}}, False),
        ({"files": {"mesh": ""}, "model": {"files": ["mesh"]}}, False),
    ],
)
def test_the_fingerprint_changes_only_with_what_can_change_an_output(tmp_path, changes, same):
    before, after = (coupled(tmp_path, **each).study.model.fingerprint() for each in ({}, changes))
    assert (before == after) == same


def test_a_dakota_driver_may_rely_on_the_order_of_the_variables(tmp_path):
    model = {"protocol": "dakota", "outputs": ["y"]}
    orders = (VARIABLES, dict(reversed(VARIABLES.items())))
    assert (
        len({coupled(tmp_path, model=model, variables=each).study.model.fingerprint() for each in orders})
        == 2
    )


def test_a_bound_study_survives_being_stored(tmp_path):
    bound = coupled(tmp_path, "{{ outer : .3e }}", {"outputs": {"y": {"json": "a.b"}}})
    stored = Study.model_validate_json(bound.study.model_dump_json())
    assert stored == bound.study == bind(stored, bound.archive)


def test_resolution_is_the_last_digit_over_the_slope(tmp_path):
    model = coupled(
        tmp_path, "{{ 1000 + 4*outer : .3e }} {{ x : .3f }} {{ v[0] }} {{ v[1] : .2g }}"
    ).study.model
    steps = resolution(model, {"x": 0.0, "v": [1.0, 35.0]}, {"x": 1, "v": 1})
    assert steps["x"] == pytest.approx(0.25)
    assert steps["v"].tolist() == pytest.approx([0, 1])


@pytest.mark.parametrize(("spec", "warned"), [(".1e", True), (".9e", False)])
def test_check_warns_of_a_coarse_format(tmp_path, capsys, spec, warned):
    (tmp_path / "study.json").write_text(
        coupled(tmp_path, f"y {{{{ outer : {spec} }}}}").study.model_dump_json()
    )
    check_study(tmp_path / "study.json")
    printed = capsys.readouterr().out
    assert ("rounds x to steps of 0.1" in printed, "Warning" in printed) == (warned, warned)
    assert "y = 2" in printed

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail_schemas.errors import StudyError
from pfail_schemas.reading import StudySource
from pfail_schemas.study import Study

PROBLEMS = sorted((Path(__file__).parents[2] / "benchmarks" / "problems").glob("*.yaml"))
VARIABLES = """\
variables:
  R: {dist: normal, mean: 7, std: 1}
  x: {dist: normal, mean: 0, std: 1, size: 3}
"""
VALID = VARIABLES + "limit_state: R - sum(x)\n"


def parse(text, *overrides, **options):
    return StudySource.from_text(text).parse(*overrides, **options)


def faults(text, *overrides):
    with pytest.raises(StudyError) as caught:
        parse(text, *overrides)
    return caught.value.faults


def test_every_problem_loads_and_survives_json_in_order():
    assert len(PROBLEMS) >= 28
    for path in PROBLEMS:
        source = StudySource.from_path(path)
        study = source.parse()
        again = parse(json.dumps(study.model_dump(mode="json", exclude_none=True), indent="\t"))
        assert again == study
        assert list(again.variables) == list(source.data["variables"])
        assert list(again.define) == list(source.data.get("define", {}))
        assert source.folder == path.resolve().parent


def test_yaml_is_version_1_2():
    study = parse("name: 2025-03-01\nvariables:\n  no: {dist: normal, mean: 1e11, cov: 0.1}\nlimit_state: no")
    assert study.name == "2025-03-01"
    assert study.variables["no"].parameters == {"mean": 1e11, "std": 1e10}


def test_json_escapes_are_read_as_json():
    assert parse(json.dumps(StudySource.from_text(VALID).data | {"name": "σ 🌉"})).name == "σ 🌉"


def test_defaults_follow_whether_there_is_a_model():
    formula = parse(VALID)
    assert (formula.budget, formula.error_policy, formula.method.name) == (10**8, "stop", "auto")
    called = parse(VARIABLES + "limit_state: R - sag * pi\non_error: safe", callable_model=True)
    assert (called.budget, called.error_policy, called.output_names) == (10_000, "safe", ("sag",))
    modelled = parse(VALID + "model: {python: a.py:f, on_error: bounds}\nmax_calls: 1e3")
    assert (modelled.budget, modelled.error_policy) == (1000, "bounds")


def test_overriding_the_method_keeps_its_options_only_under_the_same_name():
    text = VALID + "method: {name: meta_is, batch_size: 7}\nseed: 4"
    same = parse(text, {"method": "meta_is", "seed": None})
    assert (same.method.batch_size, same.seed) == (7, 4)
    assert parse(text, {"method": "auto"}).method.batch_size is None


def test_a_bad_override_is_not_blamed_on_the_file():
    [fault] = faults(VALID + "seed: 4", {"seed": -1})
    assert (fault.field, fault.line) == ("seed", None)


@pytest.mark.parametrize(
    ("line", "field", "fix"),
    [
        ("target_cv: 0.1", "target_cv", "Did you mean 'target_cov'?"),
        ("target_cov: 5", "target_cov", "below 1"),
        ("max_calls: 2.5", "max_calls", "whole number"),
        ("method: metais", "method", "Did you mean 'meta_is'?"),
        ("method: {name: meta_is, batchsize: 4}", "method.batchsize", "Did you mean 'batch_size'?"),
        ("method: {name: monte_carlo, particles: 4}", "method.particles", "monte_carlo has no option"),
        ("method: {name: meta_is, trend: lineal}", "method.trend", "Did you mean 'linear'?"),
        ("method: {batch_size: 4}", "method", "name is missing"),
        ("limit_state: R", "limit_state", "already given on line 4"),
        ("define: {a: b, b: 1}", "define.a", "before it is defined"),
        ("define: {pi: pi}", "define.pi", "before it is defined"),
        ("define: {R: 1}", "define.R", "already a variable"),
        ("define: {a b: 1}", "define.a b", "letters, digits"),
        ("correlation: [[R, r, 0.1]]", "correlation[0]", "Did you mean 'R'?"),
        ("correlation: [[R, R, 0.1]]", "correlation[0]", "itself"),
        ("correlation: [[R, x, 1]]", "correlation[0]", "between -1 and 1"),
        ("correlation: [[R, 'x[3]', 0.1]]", "correlation[0]", "0 to 2"),
        ("correlation: [[R, x, 0.1], ['x[1]', R, 0.2]]", "correlation[1]", "already correlates"),
        ("correlation: [[R, x]]", "correlation[0][2]", "[a, b, 0.3]"),
        ("name: a: b", "", "quotes"),
    ],
)
def test_a_fault_names_its_field_line_and_fix(line, field, fix):
    [fault] = faults(VALID + line)
    assert (fault.field, fault.line) == (field, 5)
    assert fix in fault.message


@pytest.mark.parametrize(
    ("variable", "field", "fix"),
    [
        ("{dist: gumble, mean: 1, std: 1}", ".dist", "Did you mean 'gumbel'?"),
        ("{dist: normal, mean: 1, sdt: 1}", ".sdt", "Did you mean 'std'?"),
        ("{dist: normal, mean: 1, std: 0}", ".std", "above 0"),
        ("{dist: normal, mean: .nan, std: 1}", ".mean", "finite"),
        ("{dist: normal, mean: true, std: 1}", ".mean", "number"),
        ("{dist: normal, mean: 1, std: 1, cov: 1}", ".cov", "Keep one"),
        ("{dist: normal, mean: 0, cov: 1}", ".cov", "Give std"),
        ("{dist: lognormal, mean: 1, log_std: 1}", "", "log_mean and log_std"),
        ("{dist: beta, shape: 2}", ".shape", "two numbers"),
        ("{dist: normal, mean: 1, std: 1, truncate: [2, 1]}", ".truncate", "[low, high]"),
        ("3", "", "dist: normal"),
    ],
)
def test_a_bad_variable_names_its_fix(variable, field, fix):
    [fault] = faults(f"limit_state: a\nvariables:\n  a: {variable}")
    assert (fault.field, fault.line) == (f"variables.a{field}", 3)
    assert fix in fault.message


def test_faults_of_every_kind_come_at_once_in_the_order_of_the_file():
    text = (
        VARIABLES.replace("std: 1}", "std: -1}") + "limit_state: R - x\nseed: a\ncorrelation: [[R, y, 0.1]]"
    )
    assert [(fault.field, fault.line) for fault in faults(text)] == [
        ("variables.R.std", 2),
        ("limit_state", 4),
        ("seed", 5),
        ("correlation[0]", 6),
    ]


def test_a_later_error_is_given_the_nearest_line():
    with (
        pytest.raises(StudyError, match=r"line 3: variables\.x\.truncate: no"),
        StudySource.from_text(VALID).locating(),
    ):
        raise StudyError.at("variables.x.truncate", "no")


@pytest.mark.parametrize(
    "text", ["", "[1]", "a: &a [*a]", "a: !!python/name:len", "a: !!int x", b"\xe9: 1", "a: \0"]
)
def test_what_is_not_a_study_is_refused(text):
    assert faults(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(StudyError, match=r"absent\.yaml"):
        StudySource.from_path(tmp_path / "absent.yaml")


words = st.sampled_from(["name", "dist", "size", "shape", "truncate", "normal", "meta_is", "R", "python"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | words,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(words | st.integers(0, 2), inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=250, deadline=None, database=None)
@given(st.sampled_from(list(Study.model_fields)), values)
def test_any_value_gives_a_study_or_faults_in_plain_words(key, value):
    data = {"variables": {"R": {"dist": "normal", "mean": 1, "std": 1}}, "limit_state": "R", key: value}
    try:
        study = StudySource.from_data(data).parse()
    except StudyError as error:
        assert not any(
            jargon in str(error) for jargon in ("Input should", "function-", "Value error", "[key]")
        )
    else:
        assert Study.model_validate(study.model_dump(mode="json", exclude_none=True)) == study

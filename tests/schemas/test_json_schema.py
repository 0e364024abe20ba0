from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from pfail_schemas.json_schema import study_schema

ROOT = Path(__file__).parents[2]
PROBLEMS, EXAMPLES = sorted(ROOT.glob("benchmarks/problems/*.yaml")), sorted(ROOT.glob("examples/*/*.yaml"))
VALIDATOR = Draft202012Validator(study_schema())
YAML_FILE = YAML(typ="safe", pure=True)
STUDY = {"variables": {"x": {"dist": "normal", "mean": 0, "std": 1}}, "limit_state": "3 - x"}


def test_it_is_a_json_schema_of_every_shipped_study():
    VALIDATOR.check_schema(VALIDATOR.schema)
    assert len(PROBLEMS) >= 28 and EXAMPLES
    assert [path for path in PROBLEMS + EXAMPLES if not VALIDATOR.is_valid(YAML_FILE.load(path))] == []


@pytest.mark.parametrize(
    "text",
    [
        "method: subset",
        "variables: {a: {dist: Gaussian, mean: 0, std: 1}, b: {dist: Gumbel-Min, mean: 0, std: 1}}",
        "method: {name: subset, samples: 1e4}",
        "variables: {σ: {dist: LogNormal, mean: 1.0D+3, cov: 7%, truncate: [−1, null], unit: 1}}",
        "{variables: data/Inputs.XLSX, correlation: matrix.csv}",
        "{name: 2025, define: , correlation: , target_cov: 2%}",
        "model: {use: tank@3}",
        "model: {command: [solve, -n, 4], licences: abaqus, resources: [gpu], version: 2}",
        "sensitivity: [sobol, {name: gradient}, {name: robustness}, {name: robustness, factor: 3}]",
        "what_if: [{set: {x: {mean: 1}}}]",
    ],
)
def test_every_form_is_accepted(text):
    VALIDATOR.validate(STUDY | YAML_FILE.load(text))


@pytest.mark.parametrize(
    "text",
    [
        "target_cv: 0.1",
        "target_cov: 5",
        "limit_state:",
        "method: subsett",
        "method: {name: subset, sample: 100}",
        "variables: {x: {dist: nromal, mean: 0, std: 1}}",
        "variables: {x: {dist: normal, mean: 0, sdt: 1}}",
        "variables: {x: {dist: normal, mean: 1 m, std: 1}}",
        "variables: {x: {dist: normal, mean: 0, std: -1}}",
        "variables: x",
        "correlation: [[a, b]]",
        "model: {pyton: 'a.py:f'}",
        "model: {command: solve, outputs: {y: {colum: 2}}}",
        "sensitivity: [sobel]",
        "what_if: [{set: {x: {maen: 1}}}]",
    ],
)
def test_a_typo_is_not(text):
    assert not VALIDATOR.is_valid(STUDY | YAML_FILE.load(text))

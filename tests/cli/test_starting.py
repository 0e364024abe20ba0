import json
import re

import pytest
from typer.testing import CliRunner

from pfail.cli.commands import app
from pfail_schemas.bundles import bundle_hash, pack
from pfail_schemas.json_schema import study_schema
from pfail_schemas.reading import StudySource
from pfail_services.examples import EXAMPLES


@pytest.fixture
def pfail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, arguments)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_a_starter_is_its_example_with_comments(pfail, tmp_path, example):
    assert f"pfail run 'my study/{example.study_file}'" in pfail("init", example.name, "my study").output
    path = tmp_path / "my study" / example.study_file
    study = StudySource.from_path(path).parse()
    assert study == example.source.parse()
    assert (study.model and bundle_hash(pack(study.model, path.parent))) == example.bundle
    uncommented = re.sub(r"(?m)^# (\w+: \S+)$", r"\1", path.read_text(encoding="utf-8"))
    assert {"seed", "method", "max_calls"} <= StudySource.from_text(uncommented).parse().model_fields_set


def test_the_examples_are_listed(pfail, tmp_path):
    assert all(example.name in pfail("init", "--list").output for example in EXAMPLES)
    assert "Did you mean 'roof_truss'?" in str(pfail("init", "roof-truss").exception)
    assert not list(tmp_path.iterdir())
    assert "wind_turbine" in pfail("init").output
    assert (tmp_path / "resistance_load/rod.yaml").is_file()


def test_nothing_is_overwritten(pfail, tmp_path):
    (mine := tmp_path / "truss.yaml").write_text("mine")
    assert "truss.yaml exists" in str(pfail("init", "roof_truss", ".").exception)
    assert "Cannot write" in str(pfail("init", "roof_truss", "truss.yaml").exception)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")


def test_the_schema_is_printed(pfail):
    assert json.loads(pfail("schema").stdout) == study_schema()

"""The tutorial, step by step. Its commands share this process, which spares each its imports."""

import json
import sys

import pytest
from typer.testing import CliRunner

from benchmarks.catalogue import PROBLEMS
from pfail.cli.commands import app
from pfail_schemas.reading import StudySource
from tests.docs.manual import lines_of, page, pfail_arguments

TUTORIAL = page("docs/tutorial.md")


def printed_by(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def newest_id():
    return json.loads(printed_by("list", "--json"))[0]["id"]


def follow(script, monkeypatch):
    for line in lines_of(script):
        if line.startswith("cd "):
            monkeypatch.chdir(line.removeprefix("cd "))
        else:
            printed_by(*(newest_id() if word == "ID" else word for word in pfail_arguments(line)))


def test_the_tutorial_leads_to_a_report(tmp_path, monkeypatch):
    monkeypatch.setenv("PFAIL_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    for block in TUTORIAL.blocks("sh"):
        follow(block.content, monkeypatch)
    folder = tmp_path / "truss"
    monkeypatch.syspath_prepend(folder)
    names = {}
    for block in TUTORIAL.blocks("python"):
        exec(block.content, names)
    del sys.modules["truss"]

    (shown,) = TUTORIAL.blocks("yaml")
    assert StudySource.from_text(shown.content).parse() == StudySource.from_path("truss.yaml").parse()
    stored = json.loads(printed_by("show", newest_id(), "--json"))
    for result in (stored, names["result"].model_dump()):
        assert result["pf"] == pytest.approx(PROBLEMS["roof_truss"].pf, rel=4 * result["cov"])
    assert max(stored["sensitivity"]["sobol"], key=lambda row: row["total"])["variable"] == "q"
    assert "Roof truss" in (folder / "report.html").read_text(encoding="utf-8")
    assert len((folder / "runs.csv").read_text().splitlines()) == 1 + stored["calls"]

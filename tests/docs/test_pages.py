"""What the manual shows is what the product has."""

import ast
import re
from typing import get_args

import pytest
import typer.main

from pfail.cli.commands import app
from pfail_api.app import PREFIX, create_app
from pfail_schemas import methods
from pfail_schemas.reading import StudySource
from tests.docs.manual import DOCS, PAGES, lines_of, page, pfail_arguments

COMMANDS = typer.main.get_command(app)
STUDIES = [
    pytest.param(block.content, id=f"{each}:{block.map[0] + 1}")
    for each in PAGES
    for block in each.blocks("yaml")
    if all(re.search(rf"^{key}:", block.content, re.MULTILINE) for key in ("variables", "limit_state"))
]
every_page = pytest.mark.parametrize("each", PAGES, ids=str)


def resolve(words):
    """The command that the first words name, and the words after it."""
    command = COMMANDS
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        assert words[0] in command.commands, f"There is no command {words[0]!r}"
        command, words = command.commands[words[0]], words[1:]
    return command, words


def check_whole_line(words):
    command, rest = resolve(words)
    command.make_context("pfail", list(rest))


def check_mention(words):
    """Prose may leave out arguments and values, but names only real commands and options."""
    command, rest = resolve(words)
    known = {"--help", *(name for each in command.params for name in [*each.opts, *each.secondary_opts])}
    assert {word for word in rest if re.match(r"--?[a-z]", word)} <= known, words


def test_the_checks_have_something_to_check_and_can_fail():
    assert len(STUDIES) >= 4
    assert pfail_arguments("A=b pfail run 'my study.yaml' --json > out  # why") == [
        "run",
        "my study.yaml",
        "--json",
    ]
    for check in (check_whole_line, check_mention):
        with pytest.raises(Exception, match="walk"):
            check(["admin", "walk"])
        with pytest.raises(Exception, match="--sead"):
            check(["run", "study.yaml", "--sead", "1"])


@pytest.mark.parametrize("text", STUDIES)
def test_a_complete_study_parses(text):
    assert StudySource.from_text(text).parse().variables


@every_page
def test_commands_exist_and_python_parses(each, monkeypatch):
    lines = [line for block in each.blocks("sh", "bash") for line in lines_of(block.content)]
    for line in lines:
        if exported := re.match(r"export (\w+)=(\S+)", line):
            monkeypatch.setenv(*exported.groups())
        elif words := pfail_arguments(line):
            check_whole_line(words)
    for words in filter(None, map(pfail_arguments, each.spans())):
        check_mention(words)
    for block in each.blocks("python"):
        ast.parse(block.content)


@every_page
def test_relative_links_lead_somewhere(each):
    for link in each.links():
        if re.match("[a-z]+:", link):
            continue
        path, _, anchor = link.partition("#")
        target = each.path.parent / path if path else each.path
        assert target.exists(), link
        assert not anchor or anchor in page(target).anchors(), link


def test_the_readme_lists_every_page():
    assert set(map(str, DOCS)) <= set(page("README.md").links())


def test_every_method_can_be_chosen():
    records = [each for each in vars(methods).values() if "name" in getattr(each, "model_fields", {})]
    names = {name for each in records for name in get_args(each.model_fields["name"].annotation)}
    rows = re.findall(r"^\| \[`(\w+)`\]\(", page("docs/methods.md").path.read_text(), re.MULTILINE)
    assert set(rows) == names


def test_the_listed_routes_are_the_real_ones():
    def shape(route):
        return re.sub("{.*?}", "{}", route.replace(PREFIX, ""))

    paths = create_app(None, "").openapi()["paths"]
    real = {shape(f"{method.upper()} {path}") for path in paths for method in paths[path]}
    listed = {shape(span) for span in page("docs/api.md").spans() if re.match("[A-Z]+ /", span)}
    assert listed == real | {"GET /metrics", "GET /openapi.json", "GET /study.schema.json"}

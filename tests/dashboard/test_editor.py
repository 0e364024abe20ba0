import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pfail_schemas.reading.document import load
from tests.api.serving import bearer
from tests.dashboard.conftest import sign_in
from tests.dashboard.teams import new_token

HTML = "<img src=x onerror=alert(1)>'\""
UNUSUAL = """\
# Checked by the site office
variables:
  a: {dist: beta, shape: [2, 5], upper: 3}   # from tests
  b: {dist: normal, mean: 1e3, cov: 0.1, truncate: [0, null], size: 2}
copulas:
  - {family: clayton, variables: [b], tau: 0.5}
limit_state: sum(b) - a
method: {name: subset, samples: 500}
seed: 12345678901234567890123
sensitivity: [{name: robustness, factor: 3}]
"""


def field(page, label):
    return page.get_by_label(label, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_row(page, button, *cells):
    page.get_by_role("button", name=button).press("Enter")
    for cell in cells:
        page.keyboard.type(cell)
        page.keyboard.press("Tab")


def as_yaml(page):
    press(page, "YAML")
    expect(field(page, "Study file")).to_be_visible()
    return field(page, "Study file").input_value()


def run(page):
    press(page, "Run study")
    page.wait_for_url(re.compile(r"/studies/(?!new)[\w-]+$"), wait_until="commit")
    return page.request.get(f"/api/v1/studies/{page.url.rpartition('/')[2]}").json()


@pytest.fixture
def editor(page):
    """The page of a submitted study is left out."""
    page.route(re.compile(r"\d/studies/(?!new)[\w-]+$"), lambda route: route.fulfill(body="Submitted"))
    page.goto("/studies/new")
    expect(page.locator("#verdict")).to_have_text("Ready")
    return page


def test_a_study_is_typed_mended_run_and_cloned(editor):
    curve = field(editor, "Density of variable 2")
    expect(curve).to_have_text("77.3263")  # 170 ± 3.09 × 30
    field(editor, "Study name").fill(HTML)
    field(editor, "Unit of variable 1").fill(HTML)
    field(editor, "Limit state").fill(HTML)
    spread = field(editor, "Standard deviation of variable 2")
    spread.fill("-3")
    expect(spread).to_have_accessible_description(re.compile("must be above 0"))
    expect(field(editor, "Limit state")).to_have_attribute("aria-invalid", "true")
    press(editor, "Run study")
    expect(spread).to_be_focused()

    field(editor, "Parameters of variable 2").select_option("mean, cov")
    field(editor, "Coefficient of variation of variable 2").fill("7%")
    expect(curve).to_have_text("133207")
    type_row(editor, "Add a correlation", "R", "S", "0.3")
    type_row(editor, "Add a definition", "k", "1.2")
    field(editor, "Limit state").fill("R - k*S")
    field(editor, "Method").select_option("form")
    first = run(editor)
    assert first["study"]["variables"]["S"]["cov"] == 0.07
    assert first["study"]["correlation"] == [["R", "S", 0.3]]
    assert (first["name"], first["method"], first["study"]["define"]) == (HTML, "form", {"k": 1.2})

    editor.goto(f"/studies/new?from={first['id']}")
    expect(field(editor, "Unit of variable 1")).to_have_value(HTML)
    expect(editor.locator("main img")).to_have_count(0)
    second = run(editor)
    assert second["id"] != first["id"]
    assert second["study"] == first["study"]


def test_an_uploaded_file_loses_nothing_in_the_form(editor):
    editor.set_input_files("#file", {"name": "a.yaml", "mimeType": "text/yaml", "buffer": UNUSUAL.encode()})
    expect(field(editor, "Shape b of variable 1")).to_have_value("5")
    expect(editor.locator("#kept")).to_contain_text("copulas")
    for number, own in ((1, "beta"), (2, "normal")):
        for dist in ("constant", "gumbel", own):
            field(editor, f"Distribution of variable {number}").select_option(dist)
    field(editor, "Parameters of variable 1").select_option("shape")
    field(editor, "Parameters of variable 2").select_option("mean, cov")
    field(editor, "Samples").fill("600")
    with editor.expect_download() as download:
        press(editor, "Download YAML")
    assert Path(download.value.path()).read_text() == UNUSUAL.replace("500", "600")

    as_yaml(editor)
    field(editor, "Study file").fill("variables:\n  x: {dist")
    press(editor, "Form")
    expect(editor.locator("#toast")).to_contain_text("Mend the YAML")
    expect(editor.locator("#yaml-faults")).to_contain_text("Line 2")


def test_a_hundred_variables_are_pasted_and_a_repeated_name_is_caught(editor):
    press(editor, "Paste from a spreadsheet")
    cells = field(editor, "Cells, with their headings")
    cells.fill("name;dist;mean;cov\nx;normal;1;7")
    press(editor, "Add or update")
    expect(cells).to_have_accessible_description(re.compile("Line 2.*Write 7%"))
    cells.fill("Name\tDist\tMean\tCoV\n" + "".join(f"x{i}\tLogNormal\t{i},5\t7%\n" for i in range(98)))
    press(editor, "Add or update")
    expect(editor.locator("#verdict-detail")).to_contain_text("100 variables")
    expect(editor.locator("#variables path[d^=M]")).to_have_count(100)

    field(editor, "Name of variable 100").fill("x0")
    press(editor, "YAML")
    expect(field(editor, "Name of variable 100")).to_have_accessible_description(re.compile("already used"))
    press(editor, "Remove variable 100")
    variables = load(as_yaml(editor))[0]["variables"]
    assert len(variables) == 99
    assert variables["x0"] == {"dist": "lognormal", "mean": 0.5, "cov": 0.07}


def test_an_example_brings_its_files_and_a_member_clones_by_the_registered_name(editor, server):
    maintainer = new_token(server, "maintainer")
    sign_in(editor, maintainer["token"])
    editor.goto("/studies/new?example=roof_truss")
    field(editor, "Budget of calls").fill("1")
    field(editor, "Method").select_option("monte_carlo")
    truss = run(editor)
    assert list(truss["study"]["variables"]) == ["q", "l", "As", "Ac", "Es", "Ec"]
    model = {"name": "edited-truss", "model": truss["study"]["model"]}
    assert editor.request.post("/api/v1/models", data=model, headers=bearer(maintainer["token"])).ok

    sign_in(editor, new_token(server, "member", team=maintainer["team"])["token"])
    editor.goto(f"/studies/new?from={truss['id']}")
    editor.refusals.add(403)
    press(editor, "Run study")
    expect(editor.locator("#verdict-detail")).to_contain_text("needs the role maintainer")
    field(editor, "Model").select_option("edited-truss")
    editor.goto(f"/studies/new?from={run(editor)['id']}")
    assert load(as_yaml(editor))[0]["model"] == {"use": "edited-truss@1"}

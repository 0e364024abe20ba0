"""From signing in to the report, as an engineer who has read no manual would go."""

import re

import pytest
from playwright.sync_api import expect
from scipy.stats import norm

import pfail
from tests.dashboard.teams import new_token, solver_study


@pytest.fixture
def gate(tmp_path):
    """The solver's runs last until this file exists."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


def fill_in_the_form(page):
    page.get_by_label("Study name").fill("Bracket")
    page.get_by_label("Remove variable 2").click()
    page.get_by_label("Name of variable 1").fill("x")
    page.get_by_label("Distribution of variable 1").select_option("normal")
    mean, spread = page.locator("[data-part=parameters] input").all()
    mean.fill("1")
    spread.fill("1")
    page.get_by_label("Model", exact=True).select_option(index=1)
    page.get_by_label("Method", exact=True).select_option("monte_carlo")
    page.get_by_label("Target cov").fill("0.2")
    page.get_by_label("Budget of calls").fill("200")


def test_from_signing_in_to_the_report(visitor, server, tmp_path, gate):
    page, maintainer = visitor, new_token(server, "maintainer")
    with pfail.Client(server.url, maintainer["token"]) as client:
        client.register_model("bracket", solver_study(tmp_path, "Bracket", held_above=-99))

    page.goto("/")
    page.get_by_label("Token").fill(new_token(server, "member", team=maintainer["team"])["token"])
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("link", name="New study").click()
    expect(page.get_by_label("Limit state")).not_to_be_empty()
    fill_in_the_form(page)
    page.get_by_label("Limit state").fill("1.5 - sqr(y^2)")
    expect(page.locator("[data-field=limit_state]")).to_contain_text("'sqrt'")
    page.get_by_label("Limit state").fill("1.5 - y")
    expect(page.locator("[data-field=limit_state]")).not_to_contain_text("'sqrt'")
    page.get_by_role("button", name="Run study").click()

    expect(page.locator("#heading")).to_contain_text("Running")
    expect(page.locator(".stat", has_text="Runs in flight").locator(".value")).to_have_text(
        re.compile("^[1-4]$")
    )
    expect(page.get_by_text("of a budget of 200")).to_be_visible()
    gate.touch()
    expect(page.get_by_label("The answer")).to_contain_text("Probability of failure")
    shown = page.locator(".verdict-pf strong").inner_text()
    assert abs(float(shown) / norm.sf(0.5) - 1) < 4 * 0.2

    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    report = download.value.path().read_text()
    assert "Bracket" in report
    assert shown in report

    gate.unlink()
    page.get_by_role("link", name="Clone").click()
    expect(page.get_by_label("Limit state")).to_have_value("1.5 - y")
    page.get_by_label("Seed", exact=True).fill("1")
    page.get_by_role("button", name="Run study").click()
    expect(page.locator("#heading")).to_contain_text("Running")
    page.wait_for_load_state()
    page.get_by_role("button", name="Cancel", exact=True).click()
    page.get_by_role("button", name="Cancel the study").click()
    expect(page.locator("#heading")).to_contain_text("Cancelled")

"""The list, a study's page, the cluster, models and access, in a browser."""

import re
import zipfile

import pytest
from playwright.sync_api import expect
from scipy.stats import norm

import pfail
from pfail_services.store import Store
from tests.api.serving import ADMIN_TOKEN, STUDIES, STUDY, serving_routes
from tests.dashboard.conftest import sign_in, watched_page
from tests.dashboard.teams import MARKUP, new_token, solver_study


@pytest.fixture
def team(visitor, server):
    """A client of a new team, as which `visitor` is signed in. Its token's name is markup."""
    token = new_token(server, "maintainer", MARKUP)["token"]
    sign_in(visitor, token)
    with pfail.Client(server.url, token) as client:
        yield client


def assert_markup_is_text(page, selector):
    expect(page.locator(selector).first).to_contain_text(MARKUP)
    assert page.locator("img[src=x], b:text-is('bold')").count() == 0


def tab_to(page, target):
    page.wait_for_load_state()
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab does not reach {target}")


def activate(page, role, name, key="Enter"):
    tab_to(page, page.get_by_role(role, name=name, exact=True))
    page.keyboard.press(key)


def type_into_fields(page, first, *others):
    page.keyboard.type(first)
    for text in others:
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")


def test_an_example_runs_in_one_click_and_two_studies_compare_from_the_keyboard(visitor, team):
    visitor.goto("/")
    activate(visitor, "button", "Run Tie rod under load")
    expect(visitor.locator("#heading")).to_contain_text("Finished")
    first = visitor.url.rpartition("/")[2]
    second = team.submit(STUDY | {"name": "Second", "method": "form"})
    second.wait()
    visitor.goto("/")
    activate(visitor, "checkbox", "Compare Second", "Space")
    activate(visitor, "checkbox", "Compare Tie rod under load", "Space")
    activate(visitor, "button", "Compare")
    visitor.wait_for_url(f"**/compare?a={second.id}&b={first}")


def test_the_list_is_paged_and_searched(browser, tmp_path):
    with Store(f"sqlite:///{tmp_path}/pfail.db") as store, serving_routes(store) as (_, http):
        for number in range(26):
            http.post(STUDIES, json=STUDY | {"name": f"Beam {number:02}"})
        with watched_page(browser, str(http.base_url)) as page:
            sign_in(page, ADMIN_TOKEN)
            names = page.locator("tbody a")
            page.goto("/")
            expect(names).to_have_count(25)
            page.get_by_role("link", name="Older").click()
            expect(names).to_have_text(["Beam 00"])
            page.wait_for_load_state()
            page.get_by_role("searchbox").fill("beam 17")
            expect(names).to_have_text(["Beam 17"])
            page.get_by_label("Status").select_option("failed")
            expect(page.get_by_text("No study matches")).to_be_visible()


def test_markup_in_names_errors_and_logs_stays_text(visitor, team, tmp_path):
    study = team.submit(solver_study(tmp_path, MARKUP, breaks_above=-9))
    visitor.goto(f"/studies/{study.id}")
    expect(visitor.get_by_text("The study failed.")).to_be_visible()
    for selector in ("h1", ".account", ".reason", ".run summary", ".run div:has(> h3:text-is('Log')) > pre"):
        assert_markup_is_text(visitor, selector)
    visitor.goto("/")
    assert_markup_is_text(visitor, "tbody th")


def test_a_waiting_study_says_why_and_is_cancelled_and_resumed_from_the_keyboard(visitor, team, tmp_path):
    file = solver_study(tmp_path, MARKUP)
    file.write_text(file.read_text().replace("model: {", "model: {licences: [absent], "))
    study = team.submit(file)
    visitor.refusals.add(422)
    visitor.goto(f"/studies/{study.id}")
    expect(visitor.locator(".notice")).to_contain_text("licence pool")
    activate(visitor, "link", "See the cluster")
    assert_markup_is_text(visitor, f"#open-{study.id}")
    activate(visitor, "link", MARKUP)
    visitor.wait_for_url(f"**/studies/{study.id}")
    activate(visitor, "button", "Cancel")
    activate(visitor, "button", "Cancel the study")
    expect(visitor.get_by_text("The study was cancelled.")).to_be_visible()
    activate(visitor, "button", "Resume")
    visitor.keyboard.type("5\n")
    expect(visitor.get_by_label("Budget of calls")).to_have_accessible_description(
        re.compile("can only grow")
    )
    visitor.keyboard.type("00\n")
    expect(visitor.get_by_text("of a budget of 500")).to_be_visible()
    study.cancel()


def test_a_model_is_registered(visitor, team, tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("tank.py", "def run(x): return {'y': x}")
    visitor.refusals.add(422)
    visitor.goto("/models")
    visitor.get_by_role("button", name="Register a model").click()
    visitor.get_by_label("Name").fill("tank")
    visitor.get_by_label("Description").fill(MARKUP)
    visitor.get_by_label("Definition").fill("python: tank.py")
    visitor.get_by_label("Files").set_input_files(tmp_path / "model.zip")
    visitor.get_by_label("Name").press("Enter")
    expect(visitor.locator("#model-yaml-error")).to_contain_text("its function")
    visitor.get_by_label("Definition").fill("model: {python: 'tank.py:run'}")
    visitor.get_by_label("Name").press("Enter")
    assert_markup_is_text(visitor, "section p")
    assert team.model("tank").model.python == "tank.py:run"


def test_an_admin_manages_a_team_and_its_tokens(page, server):
    page.goto("/access")
    activate(page, "button", "New team")
    type_into_fields(page, "from-the-page", "2", "7")
    row = page.get_by_role("row", name=re.compile("^from-the-page"))
    expect(row.get_by_role("cell")).to_have_text(["2", "7", "–", "Edit"])
    page.wait_for_load_state()
    row.get_by_role("button").click()
    page.locator("#edit-slots").fill("")
    page.keyboard.press("Enter")
    expect(row.get_by_role("cell")).to_have_text(["2", "–", "–", "Edit"])

    activate(page, "button", "New token")
    type_into_fields(page, f"'{MARKUP}", "from-the-page", "", "30")
    expect(page.get_by_label("Secret")).to_be_focused()
    with pfail.Client(server.url, page.get_by_label("Secret").input_value()) as holder:
        assert (holder.whoami().team, holder.whoami().role) == ("from-the-page", "member")
        page.keyboard.press("Escape")
        assert_markup_is_text(page, "tbody tr:has-text('Member in from-the-page')")
        activate(page, "button", f"Revoke '{MARKUP}")
        assert_markup_is_text(page, "#revoke")
        activate(page, "button", "Revoke the token")
        expect(page.get_by_role("row", name="Member in from-the-page")).to_contain_text("Revoked")
        with pytest.raises(pfail.PfailError, match="revoked"):
            holder.whoami()


def test_the_estimate_and_its_band_are_drawn_while_it_runs(visitor, team):
    study = team.submit(STUDY | {"method": "monte_carlo", "target_cov": 1e-5, "max_calls": 10**12})
    try:
        visitor.goto(f"/studies/{study.id}")
        expect(visitor.locator("#convergence .scatterlayer .trace")).to_have_count(3)
    finally:
        study.cancel()
    expect(visitor.get_by_text("Where it stopped")).to_be_visible()
    expect(visitor.locator("#convergence .scatterlayer .trace")).to_have_count(3)
    lower, upper, estimate = visitor.evaluate(
        "document.querySelector('.plot').data.map(line => line.y.at(-1))"
    )
    assert lower < estimate < upper
    assert abs(estimate / norm.sf(3) - 1) < 4 * (upper - lower) / estimate / 3.92

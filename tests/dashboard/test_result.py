import json

import pytest
from playwright.sync_api import expect

from pfail_services.reports.wording import probability
from tests.dashboard.conftest import sign_in

MARKUP = "<b>bold</b><img src=x></script>&amp;'\""
STUDY = {
    "name": f"Beam {MARKUP}",
    "variables": {
        "R": {"dist": "normal", "mean": 7, "std": 1, "unit": MARKUP},
        "S": {"dist": "normal", "mean": 3, "std": 1},
        "T": {"dist": "lognormal", "mean": 1, "cov": 0.1},
    },
    "limit_state": "min(R - S*T, where(S<R, 6 - S, 1))",
    "method": "monte_carlo",
}


@pytest.fixture(scope="module")
def study(client):
    submitted = client.submit(STUDY)
    submitted.wait()
    return submitted


def expect_markup_as_text(page):
    expect(page.locator("h1")).to_contain_text(STUDY["name"])
    expect(page.locator("#densities .xtitle", has_text="R (")).to_have_text(f"R ({MARKUP})")
    expect(page.locator("#modes .ytick", has_text="where")).to_contain_text("where(S<R")
    expect(page.locator("img[src=x], b:text-is('bold')")).to_have_count(0)


def test_a_result_is_read_and_questioned(page, study):
    page.goto(f"/studies/{study.id}")
    expect(page.locator(".verdict-pf strong")).to_have_text(probability(study.result().pf))
    expect_markup_as_text(page)

    page.locator("#points select").select_option(index=2)
    expect(page.locator("#points .ytitle")).to_have_text("T")
    expect(page.locator("#points figcaption")).to_contain_text("holds the other inputs at")

    page.get_by_label("mean of R").press("ArrowLeft")
    expected = study.what_if({"R": {"mean": 6.9}}).pf
    expect(page.locator(".what-if-answer .value")).to_have_text(probability(expected))

    page.get_by_label("mean of R").press("End")
    page.get_by_label("mean of S").press("Home")
    expect(page.locator(".what-if-answer .finding-note").first).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the study to run").click()
    assert json.loads(download.value.path().read_text("utf-8"))["variables"]["S"]["mean"] == 1

    page.get_by_role("button", name="Compute the indices").click()
    expect(page.locator("#sobol .ytick")).to_have_count(3)
    expect(page.locator("#compute-indices")).to_have_count(0)

    with page.expect_download() as download:
        page.get_by_role("link", name="Result as JSON").click()
    assert json.loads(download.value.path().read_text("utf-8"))["pf"] == study.result().pf


def test_the_shaded_side_is_the_one_that_fails(page, client):
    variables = dict.fromkeys("ab", STUDY["variables"]["S"])
    study = client.submit({"variables": variables, "limit_state": "9 - a - b", "method": "form"})
    study.wait()
    page.goto(f"/studies/{study.id}")
    shaded = """(shade) => [3, 6].map((at) => {
        const { xaxis, yaxis } = shade.closest(".js-plotly-plot")._fullLayout;
        return shade.isPointInFill(new DOMPoint(xaxis.c2p(at), yaxis.c2p(at)));
    })"""
    assert page.locator("#points .contourfill path").evaluate(shaded) == [False, True]


def test_the_report_opens_offline(page, study, tmp_path):
    page.goto(f"/studies/{study.id}")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    assert hash(path.read_bytes().decode()) == hash(study.report())  # a diff of megabytes would take minutes
    page.context.set_offline(True)
    page.goto(path.as_uri())
    expect_markup_as_text(page)


def test_a_viewer_sees_the_plots_and_compares(visitor, server, client, study):
    other = client.submit(STUDY | {"limit_state": "R - S"}, method="form")
    other.wait()
    headers = {"Authorization": f"Bearer {server.token}"}
    viewer = {"team": "default", "name": "checker", "role": "viewer"}
    sign_in(visitor, visitor.request.post("/api/v1/tokens", data=viewer, headers=headers).json()["token"])
    visitor.goto(f"/studies/{study.id}")
    expect(visitor.locator("#points .contourlevel path").first).to_be_attached()
    expect(visitor.locator("#what-if")).to_have_count(0)

    visitor.get_by_role("link", name="Compare with another").click()
    visitor.get_by_label("Study B").select_option(other.id)
    visitor.get_by_role("button", name="Compare").click()
    expect(visitor.locator(".verdict-badge").last).to_have_text("Approximation")
    expect(visitor.locator("#differences tbody tr", has_text="limit_state")).to_contain_text("R - S*T")
    expect(visitor.locator("#estimates .point")).to_have_count(2)

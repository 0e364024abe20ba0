import html
import json
import re
from typing import get_args

import pytest

from pfail_engine.analysis import analyse
from pfail_engine.plots.data import plot_data
from pfail_engine.plots.seen import Seen
from pfail_schemas.api import DEFAULT_TEAM
from pfail_schemas.methods import Method
from pfail_schemas.reading import StudySource
from pfail_schemas.study import Study
from pfail_services.reports.comparison import comparison_sections
from pfail_services.reports.document import Finished, report, sections_html
from pfail_services.reports.verdict import verdict
from pfail_services.reports.wording import probability
from pfail_services.settings import Settings
from pfail_services.store import Store
from pfail_services.store.queue import claim_next
from tests.support.commands import pfail_command

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
STUDY = {"variables": {"a": NORMAL, "b": NORMAL}, "limit_state": "3 - a - b/2", "target_cov": 0.2}
METHODS = [each.model_fields["name"].default for each in get_args(get_args(Method)[0])]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture(scope="module")
def finish(home):
    """Finishes a study in a store that no coordinator attends."""
    with Store.open(Settings(home=home)) as store:
        lease = store.leases.acquire("service", 600)

        def finished(**changes):
            study, seen, progress = Study.model_validate(STUDY | changes), Seen(), []
            study_id = store.studies.submit(DEFAULT_TEAM, study).id
            analysis = analyse(study, on_progress=progress.append, on_values=seen.add)
            plots = plot_data(study, analysis, seen)
            claim_next(lease, []).finish(analysis.result, analysis.arrays, progress[-1], plots)
            return Finished.read(store, DEFAULT_TEAM, study_id)

        yield finished


def sections_of(finished):
    page = report(finished).partition("<script>")[0]
    for views in re.findall("data-views='(.*?)'", page):
        assert json.loads(views, parse_constant=pytest.fail)
    assert not re.search(r">\s*(None|nan)\s*</(td|dd)", page)
    return set(re.findall('<section class="finding" id="(.*?)"', page))


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_result_has_a_report(finish, method):
    finished = finish(method=method)
    sections, approximate = sections_of(finished), method in ("form", "sorm")
    assert {"inputs", "method", "gradient", "points", "reproduce"} <= sections
    assert ("densities" in sections) != approximate
    assert ("no error bar" in verdict(finished.result).sentence) == approximate
    assert ("design-points" in sections) == hasattr(finished.result.details, "design_points")


def test_modes_indices_and_what_ifs_have_their_sections(finish):
    sweep = {"variable": "a", "parameter": "mean", "between": [0, 0.3]}
    finished = finish(
        method="monte_carlo",
        limit_state="min(2 - a, 2.5 - b)",
        copulas=[{"family": "clayton", "variables": ["a", "b"], "tau": 0.3}],
        sensitivity=["gradient", "sobol", "robustness"],
        what_if=[{"sweep": sweep}, {"set": {"b": {"std": 1.1}}}],
    )
    assert {"modes", "sobol", "robustness", "what-if-1", "what-if-2"} <= sections_of(finished)


@pytest.mark.parametrize("method", ["form", "subset"])
def test_a_process_has_its_outcrossing_rate(finish, method):
    spectrum = {"name": "table", "points": [[0.1, 1], [1, 1]]}
    process = NORMAL | {"dist": "process", "spectrum": spectrum, "harmonics": 3, "frequencies": [0.1, 1]}
    finished = finish(variables={"w": process}, limit_state="2.5 - w", time={"duration": 1}, method=method)
    assert "time" in sections_of(finished)


@pytest.mark.parametrize(
    ("changes", "badge"),
    [
        (
            {"method": "monte_carlo", "limit_state": "1 - a", "max_calls": 100, "target_cov": 0.01},
            "Not converged",
        ),
        ({"method": "monte_carlo", "limit_state": "9 - a", "max_calls": 100}, "No estimate"),
        ({"method": "form", "limit_state": "1 + a*0"}, "No estimate"),
    ],
)
def test_a_doubtful_result_looks_it(finish, changes, badge):
    finished = finish(**changes)
    assert (verdict(finished.result).tone, verdict(finished.result).badge) == ("doubt", badge)
    assert "reproduce" in sections_of(finished)
    assert all(each.message in html.unescape(report(finished)) for each in finished.result.warnings)
    comparison = sections_html(comparison_sections(finished, finish(method="form")))
    assert "What differs" in comparison
    assert "intervals" not in comparison


def test_bounds_that_lie_far_apart_are_not_passed_off_as_an_interval(finish):
    what_if = [{"set": {"a": {"mean": 0.1}}}]
    result = finish(
        limit_state="sqrt(1 - a) + 2 - b", on_error="bounds", method="monte_carlo", what_if=what_if
    ).result
    said = verdict(result)
    assert said.badge == "An upper bound" and "95% confidence" not in said.sentence
    assert "failed_runs" in [each.code for each in result.what_ifs[0].warnings]


def test_a_probability_near_one_is_not_rounded_to_it():
    assert [probability(each) for each in (0.99995, 0.9973, 0.5, 1)] == ["0.999950", "0.9973", "0.5", "1"]


def test_the_command_needs_no_server_and_its_report_reproduces_the_result(finish, home, tmp_path):
    finished, path = finish(method="subset", seed=5), tmp_path / "report.html"
    assert pfail_command("report", finished.info.id, "-o", path, PFAIL_HOME=home).returncode == 0
    text = html.unescape(re.search('(?s)<pre id="study-file">(.*?)</pre>', path.read_text("utf-8"))[1])
    assert analyse(StudySource.from_text(text.encode()).parse()).result == finished.result

    refused = pfail_command("report", "0" * 12, "-o", path, PFAIL_HOME=home)
    assert "There is no study" in refused.stderr
    assert path.stat().st_size

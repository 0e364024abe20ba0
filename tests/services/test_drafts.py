from pathlib import Path

import pytest
from scipy import stats

from pfail_schemas.access import Identity
from pfail_schemas.reading import StudySource
from pfail_schemas.reading.writing import write
from pfail_services import drafts, examples, intake
from pfail_services.store import Store

ADMIN = Identity(name="admin", team="default", role="admin")


def test_every_folder_of_examples_is_offered():
    folders = {path.parent.name for path in Path(__file__).parents[2].glob("examples/*/*.yaml")}
    assert {example.name for example in examples.EXAMPLES} == folders


@pytest.mark.parametrize("example", examples.EXAMPLES, ids=lambda example: example.name)
def test_the_clone_of_an_example_is_the_same_study(example, tmp_path):
    with Store(f"sqlite:///{tmp_path}/pfail.db") as store:
        first = example.submit(store, ADMIN)
        second = intake.submit(store, ADMIN, StudySource.from_text(write(drafts.clone(first))))
    assert first.name == example.title
    assert second.study == first.study


def test_a_density_is_that_of_the_truncated_variable():
    curve = drafts.density({"dist": "normal", "mean": 2, "std": 1, "truncate": [1, None]})
    truth = stats.truncnorm(-1, float("inf"), loc=2)
    assert curve.y == pytest.approx(truth.pdf(curve.x))
    assert truth.cdf([curve.x[0], curve.x[-1]]) == pytest.approx([0.001, 0.999], abs=1e-5)


def test_the_density_of_a_process_is_about_its_mean():
    curve = drafts.density(examples.find("wind_turbine").source.data["variables"]["wind"])
    assert (curve.x[0] + curve.x[-1]) / 2 == pytest.approx(11.5)


@pytest.mark.parametrize(
    "stated",
    [3, {"dist": "normal"}, {"dist": "constant", "value": 1}, {"dist": "lognormal", "mean": -1, "std": 1}],
)
def test_a_constant_or_a_faulty_variable_has_no_density(stated):
    assert drafts.density(stated) is None

import shutil

import numpy as np
import pytest
from scipy import stats

import pfail
from examples.pressure_tank.sphere import bore_displacement, pressure_for
from pfail._loading import source_of, with_bundle
from pfail_workers.tasks import run_points
from tests.engine.studies import assert_right
from tests.support.commands import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")

TANK = ROOT / "examples/pressure_tank/tank.yaml"
VESSEL = {"radius": 715.0, "thickness": 76.0, "modulus": 190_000.0}
POISSON, HARDENING = 0.3, 4000


def run_deck(pressure):
    source = source_of(TANK)
    study, archive = with_bundle(source.parse(), source)
    [outcome] = run_points(
        study.model, [{**VESSEL, "yield_stress": 680.0, "pressure": pressure}], ["strain"], archive
    )
    assert outcome.error is None, outcome.log
    return outcome.outputs


def test_the_elastic_deck_gives_lames_displacement():
    expected = bore_displacement(**VESSEL, poisson=POISSON, pressure=90.0)
    assert run_deck(90.0) == {"strain": 0, "bore_displacement": pytest.approx(expected, rel=1e-4)}


@pytest.mark.parametrize("strain", [0.005, 0.03])
def test_the_plastic_deck_gives_the_closed_forms_strain(strain):
    pressure = pressure_for(strain, **VESSEL, poisson=POISSON, yield_stress=680.0, hardening=HARDENING)
    assert run_deck(float(pressure))["strain"] == pytest.approx(strain, rel=1e-3)


def test_pf_agrees_with_a_large_sample_of_the_closed_form():
    rng, size = np.random.default_rng(0), 10**6

    def lognormal(mean, std):
        variance = np.log1p((std / mean) ** 2)
        return rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), size)

    radius, yield_stress = rng.normal(720, 5, size), rng.normal(700, 30, size)
    capacity = pressure_for(
        0.005, radius, lognormal(73, 1.5), lognormal(2.1e5, 2.1e4), POISSON, yield_stress, HARDENING
    )
    scale = 6.3 * np.sqrt(6) / np.pi
    truth = stats.gumbel_r(105 - np.euler_gamma * scale, scale).sf(capacity).mean()

    result = pfail.run(TANK, workers=2)

    assert_right(result, truth)
    assert result.calls < 500

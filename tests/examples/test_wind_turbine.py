"""The turbine's steady response, against its equation of motion integrated from rest."""

import runpy

import numpy as np
import pytest
from scipy.signal import lsim

from benchmarks.wind_turbine import EXAMPLE
from pfail_engine.probability.space import InputSpace
from pfail_schemas.reading import StudySource


def test_the_displacement_solves_the_equation_of_motion():
    turbine = runpy.run_path(str(EXAMPLE / "turbine.py"))
    space = InputSpace(StudySource.from_path(EXAMPLE / "turbine.yaml").parse())
    assert space.dim == 100
    u = np.random.default_rng(0).standard_normal((1, space.dim))
    times = np.arange(0, 100, 0.02)
    record = space.columns(space.later(u.repeat(len(times), axis=0), times))

    def through(denominator, signal):
        return lsim(([1], denominator), signal, times)[1]

    felt = through([turbine["RADIUS"] / (4 * turbine["RATED_WIND"]), 1], record["wind"])
    thrust = turbine["thrust"](felt, through([turbine["PITCH_LAG"], 1], felt))
    omega, zeta = turbine["TOWER_OMEGA"], turbine["DAMPING_RATIO"]
    expected = through([omega**-2, 2 * zeta / omega, 1], thrust / turbine["STIFFNESS"])
    late = {name: column[-1000::50] for name, column in record.items()}
    assert turbine["analyse"](**late)["displacement"] == pytest.approx(expected[-1000::50], abs=2e-3)

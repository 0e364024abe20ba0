"""References for examples/wind_turbine: a plain sample, and crossings counted in simulated records.

Run with `python -m benchmarks.wind_turbine`. It takes about a minute.
"""

import runpy
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from pfail_engine.arrays import Floats
from pfail_engine.probability.space import InputSpace
from pfail_schemas.reading import StudySource

EXAMPLE = Path(__file__).parents[1] / "examples" / "wind_turbine"
_TURBINE = runpy.run_path(str(EXAMPLE / "turbine.py"))
_STUDY = StudySource.from_path(EXAMPLE / "turbine.yaml").parse()
_SPACE = InputSpace(_STUDY)
_LIMIT = float(_STUDY.define["limit"])
_SECONDS = 600
_SUBSTEPS = 2


def plain_sample(blocks: int, rng: np.random.Generator) -> Floats:
    """The share of failures in each block of 2,000 points."""
    draws = (_SPACE.columns(rng.standard_normal((2000, _SPACE.dim))) for _ in range(blocks))
    return np.array([np.mean(_TURBINE["analyse"](**wind)["displacement"] >= _LIMIT) for wind in draws])


def records(blocks: int, rng: np.random.Generator) -> Floats:
    """For each record, 100 to a block: the share of its time failed, its outcrossings a second, and if it fails."""
    memory = np.kron(_TURBINE["MEMORY"], np.eye(_SUBSTEPS)[0])
    step = _TURBINE["STEP"] / _SUBSTEPS
    times = step * np.arange(len(memory) + round(_SECONDS / step))
    omega = _SPACE.processes[0].bands.omega
    waves = [gain[:, None] * np.exp(1j * np.outer(omega, times)) for gain in _TURBINE["gains"](omega)]
    bases = [np.vstack([wave.real, wave.imag]) for wave in waves]
    figures = []
    for _ in range(blocks):
        amplitudes = _SPACE.to_physical(rng.standard_normal((100, _SPACE.dim)))
        thrust = _TURBINE["thrust"](*(_STUDY.variables["wind"].mean + amplitudes @ basis for basis in bases))
        failed = fftconvolve(thrust, memory[None], "valid", axes=1) >= _LIMIT
        crossings = (failed[:, 1:] & ~failed[:, :-1]).sum(axis=1)
        figures.append([failed.mean(axis=1), crossings / _SECONDS, failed.any(axis=1)])
    return np.hstack(figures)


def main() -> None:
    rng = np.random.default_rng(0)
    labels = "pf, plain sample", "pf, share of time", "outcrossings a second", f"pf within {_SECONDS} s"
    for label, values in zip(labels, (plain_sample(500, rng), *records(150, rng)), strict=True):
        print(f"{label}: {values.mean():.3e} ± {1.96 * values.std(ddof=1) / len(values) ** 0.5:.1e}")


if __name__ == "__main__":
    main()

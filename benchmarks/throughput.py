"""Plain Monte Carlo's speed beside OpenTURNS's, its memory at 1e8 points, and the command line's start-up.

python -m benchmarks.throughput
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.catalogue import FOLDER, PROBLEMS

TRUSS = PROBLEMS["roof_truss"]
POINTS = 10_000_000
PFAIL = str(Path(sys.executable).with_name("pfail"))


def our_rate() -> float:
    started = time.process_time()
    result = TRUSS.solve(method="monte_carlo", target_cov=1e-4, max_calls=POINTS)
    return result.calls / (time.process_time() - started)


def openturns_rate() -> float:
    import openturns as ot

    from pfail_engine.probability.space import InputSpace

    study = TRUSS.study()
    variables = InputSpace(study).describe()
    inputs = ot.RandomVector(ot.JointDistribution([ot.Normal(v.mean, v.std) for v in variables]))
    function = ot.SymbolicFunction([v.name for v in variables], [study.limit_state.replace("**", "^")])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.LessOrEqual(), 0.0)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(POINTS // 10_000)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    started = time.process_time()
    algorithm.run()
    return POINTS / (time.process_time() - started)


def peak_megabytes() -> float:
    """Of the largest child so far, so call this before starting any other."""
    options = ["--method", "monte_carlo", "--target-cov", "0.0001", "--max-calls", "100000000", "--json"]
    run = subprocess.run([PFAIL, "run", FOLDER / "roof_truss.yaml", *options], capture_output=True, text=True)
    assert json.loads(run.stdout)["calls"] == 10**8, run.stderr
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def help_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([PFAIL, "--help"], check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    print(f"1e8 points: {peak_megabytes():.0f} MB at the peak")
    print(f"pfail --help: {median(help_seconds() for _ in range(7)):.2f} s")
    # In turns, so that a change in the machine's speed falls on both.
    ours, theirs = map(median, zip(*((our_rate(), openturns_rate()) for _ in range(5)), strict=True))
    print(f"million points per CPU second: pfail {ours / 1e6:.1f}, OpenTURNS {theirs / 1e6:.1f}")


if __name__ == "__main__":
    main()

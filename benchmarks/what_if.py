"""What-if on resistance_load against its closed form: `python -m benchmarks.what_if [SEEDS]`."""

import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtr

import pfail

STUDY = Path(__file__).parent / "problems/resistance_load.yaml"
SHIFTS = (-5, -2, -1, -0.5, 0.5, 1, 2, 5)


def main(seeds: int) -> None:
    sweep = {"variable": "R", "parameter": "mean", "values": [7 + shift for shift in SHIFTS]}
    print("| Method | Shift | Mean of pf / truth | rms error | Intervals that hold | Warned |")
    print("|---" * 6 + "|")
    for method in ("auto", "subset"):
        results = (pfail.run(STUDY, method=method, seed=seed) for seed in range(seeds))
        curves = [result.what_if(sweep=sweep).curve or [] for result in results]
        for shift, points in zip(SHIFTS, zip(*curves, strict=True), strict=True):
            truth = ndtr(-(6 + shift) / np.sqrt(2))
            ratios = np.array([point.pf or 0.0 for point in points]) / truth
            held = sum(point.ci95[0] <= truth <= point.ci95[1] for point in points)
            warned = sum(bool(point.warnings) for point in points)
            mean = f"{ratios.mean():.3f} ± {ratios.std(ddof=1) / np.sqrt(seeds):.3f}"
            rms = np.sqrt(np.mean((ratios - 1) ** 2))
            print(f"| {method} | {shift:+} | {mean} | {rms:.1%} | {held} | {warned} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)

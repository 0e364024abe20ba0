"""Which distributions must be known well: the robustness indices of Perrin and Defaux (eqs. 26 to 33)."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from pfail_engine.arrays import Floats
from pfail_engine.findings import Findings
from pfail_engine.sample import FailureSample
from pfail_engine.sensitivity.blocks import Block
from pfail_engine.sensitivity.perturbation import Growth, ratios
from pfail_engine.sensitivity.shares import TOO_FEW, has_enough, share
from pfail_engine.sensitivity.weighted_mean import sample_weight, weighted_mean
from pfail_engine.sensitivity.worst_case import worst_cases
from pfail_schemas.base import Z95
from pfail_schemas.indices import DEFAULT_FACTOR, Perturbation, Robustness, RobustnessIndex

_SMALLEST_DELTA, _LARGEST_DELTA = 1e-6, 0.95
_LEAST_EFFICIENCY = 0.1
"""The share of the sample that must still count after reweighting."""
_TOO_FAR = "The failure points cannot speak for so large a change. Ask for a smaller delta or factor."


class _Unsupported(Exception):
    """The message is the reason that there are no indices."""


def robustness(findings: Findings, blocks: list[Block], asked: Perturbation, rng: Generator) -> Robustness:
    factor = None if asked.delta else asked.factor or DEFAULT_FACTOR
    try:
        return _robustness(findings, blocks, asked.delta, factor, rng)
    except _Unsupported as reason:
        return Robustness(delta=asked.delta, factor=factor, reason=str(reason))


def _robustness(
    findings: Findings, blocks: list[Block], delta: float | None, factor: float | None, rng: Generator
) -> Robustness:
    sample = findings.sample
    if sample_weight(sample) <= 0 or not has_enough(sample.points):
        raise _Unsupported(TOO_FEW)
    growth = Growth(
        *(np.concatenate([getattr(part, key) for part in sample.parts]) for key in ("u", "weight"))
    )
    if factor and factor * findings.pf >= 1:
        raise _Unsupported(f"pf is {findings.pf:.2g}, so it cannot grow {factor:g} times. Lower the factor.")
    if delta is None:
        assert factor is not None
        delta, worst = _delta_for(growth, factor, rng)
    else:
        worst = growth.worst(delta, rng)
    _check_reach(sample, delta * worst)
    directions = [worst, *(_alone(growth, block, delta, rng) for block in blocks)]
    directions += [_without(growth, block, delta, worst) for block in blocks]
    grown, errors = _errors(sample, growth, delta, directions, found=factor is not None)
    if not _SMALLEST_DELTA < grown[0] - 1 < 1 / findings.pf - 1:
        raise _Unsupported(
            _TOO_FAR if grown[0] > 1.001 else "So small a change leaves pf as it is. Raise it."
        )
    reach = Z95 * float(errors[0])
    return Robustness(
        delta=delta,
        delta_ci95=(max(0.0, delta - reach), min(1.0, delta + reach)) if factor else None,
        factor=factor or grown[0],
        factor_ci95=None if factor else (max(1.0, grown[0] - reach), grown[0] + reach),
        worst_pf=findings.pf * (factor or grown[0]),
        indices=_indices(blocks, (grown[1:] - 1) / (grown[0] - 1), errors[1:]),
        worst_case=worst_cases(findings.space, delta * worst, rng),
    )


def _delta_for(growth: Growth, factor: float, rng: Generator) -> tuple[float, Floats]:
    """The worst direction hardly depends on delta, so finding each in turn settles at once."""
    slopes = growth.with_slopes(np.zeros((2, growth.u.shape[1])))[1]
    delta = min(0.5, math.log(factor) / float(np.abs(slopes).sum()))
    worst = growth.worst(delta, rng)
    for _ in range(2):
        worst = growth.climb(_size_along(growth, worst, factor, delta), worst, np.ones(worst.shape[1]))
    return _size_along(growth, worst, factor, delta), worst


def _size_along(growth: Growth, direction: Floats, factor: float, guess: float) -> float:
    while growth(guess * direction) < factor:
        if guess >= _LARGEST_DELTA:
            raise _Unsupported(_TOO_FAR)
        guess = min(1.5 * guess, _LARGEST_DELTA)
    return float(brentq(lambda delta: growth(delta * direction) - factor, 0.0, guess, xtol=1e-12))


def _check_reach(sample: FailureSample, change: Floats) -> None:
    points = sample.points
    ratio = ratios(points.u, points.u**2, change)
    efficiency = (points.weight @ ratio) ** 2 / (points.weight.sum() * (points.weight @ ratio**2))
    if not (efficiency > _LEAST_EFFICIENCY and has_enough(replace(points, weight=points.weight * ratio))):
        raise _Unsupported(_TOO_FAR)


def _alone(growth: Growth, block: Block, delta: float, rng: Generator) -> Floats:
    direction = np.zeros((2, growth.u.shape[1]))
    direction[:, block.rows] = growth.of_coordinates(block.rows).worst(delta, rng)
    return direction


def _without(growth: Growth, block: Block, delta: float, worst: Floats) -> Floats:
    free = np.ones(worst.shape[1])
    free[block.rows] = 0.0
    return growth.climb(delta, worst, free)


def _errors(
    sample: FailureSample, growth: Growth, delta: float, directions: list[Floats], *, found: bool
) -> tuple[Floats, Floats]:
    """The growth along each direction, and the errors of delta (or the factor) and of each other's share.

    To first order a maximum moves only through its value, so the directions are held. If delta was `found`,
    it moves so as to hold the first growth, and takes the others along.
    """
    values = [growth.with_slopes(delta * direction) for direction in directions]
    grown = np.array([value for value, _ in values])
    rates = np.array([np.sum(slopes * each) for (_, slopes), each in zip(values, directions, strict=True)])
    gain = max(grown[0] - 1, _SMALLEST_DELTA)
    coupling = rates[1:] / rates[0] if found else (grown[1:] - 1) / gain

    def influence(u: Floats) -> Floats:
        squares = u**2
        each = np.column_stack([ratios(u, squares, delta * direction) for direction in directions])
        whole = each[:, :1]
        return np.hstack([whole / rates[0] if found else whole, (each[:, 1:] - coupling * whole) / gain])

    errors = weighted_mean(sample, influence).std_error
    if errors is None:
        raise _Unsupported(TOO_FEW)
    return grown, errors


def _indices(blocks: list[Block], shares: Floats, errors: Floats) -> list[RobustnessIndex]:
    """`shares` holds each block's alone, and then what is left without each."""
    indices = []
    for alone, block in enumerate(blocks):
        without = alone + len(blocks)
        individual, individual_ci95 = share(shares[alone], errors[alone])
        total, total_ci95 = share(1 - shares[without], errors[without])
        indices.append(
            RobustnessIndex(
                variable=block.label,
                individual=individual,
                individual_ci95=individual_ci95,
                total=total,
                total_ci95=total_ci95,
                part_of=block.part_of,
            )
        )
    return indices

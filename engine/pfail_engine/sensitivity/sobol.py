"""Sobol indices of the failure indicator, by the best estimator that the study allows.

Both indices follow from one figure: the chance that a failure point still fails when some of its coordinates
are kept and the others redrawn. Keep a block for its first-order index, and all but it for its total index.
"""

import math

import numpy as np
from numpy.random import Generator

from pfail_engine.arrays import Flags
from pfail_engine.findings import Findings
from pfail_engine.sensitivity.blocks import Block
from pfail_engine.sensitivity.densities import by_densities
from pfail_engine.sensitivity.persistence import Persistence
from pfail_engine.sensitivity.redrawing import on_formula, on_surrogate
from pfail_engine.sensitivity.shares import TOO_FEW, has_enough, share
from pfail_schemas.indices import Estimator, SobolIndex

# What a total index from failure points takes. With less, it comes out high and its interval does not show it.
_FEWEST_FOR_TOTAL = (200, 25)  # points, and independent groups
_LARGEST_ERROR = 0.125
_TOO_VAGUE = (
    "The failure points are too few to support a total index. "
    "Lower target_cov, or use a method that keeps a surrogate, such as auto."
)
_NO_VARIANCE = "Every point fails, so there is no variance to share out."


def sobol(findings: Findings, blocks: list[Block], rng: Generator) -> list[SobolIndex]:
    own = np.zeros((len(blocks), findings.space.dim), dtype=bool)
    for mask, block in zip(own, blocks, strict=True):
        mask[block.rows] = True
    by, found = _estimate(findings, np.vstack([own, ~own]), rng)
    return [
        _row(findings, block, by, alone, without)
        for block, alone, without in zip(blocks, found, found[len(blocks) :], strict=False)
    ]


def _estimate(findings: Findings, kept: Flags, rng: Generator) -> tuple[Estimator, list[Persistence | str]]:
    """For each row of `kept` an estimate, or the reason there is none."""
    if findings.pf >= 1:
        return "failure_points", [_NO_VARIANCE] * len(kept)
    if not has_enough(findings.sample.points):
        return "failure_points", [TOO_FEW] * len(kept)
    if findings.formula:
        return "formula", [*on_formula(findings, findings.formula, kept, rng)]
    if findings.surrogate and (found := on_surrogate(findings.sample, findings.surrogate, kept, rng)):
        return "surrogate", [*found]
    return "failure_points", by_densities(findings, kept, rng)


def _row(
    findings: Findings, block: Block, by: Estimator, alone: Persistence | str, without: Persistence | str
) -> SobolIndex:
    pf, safe = findings.pf, 1 - findings.pf

    def lost(found: Persistence) -> tuple[float, float]:
        """The share of the variance that the kept coordinates leave unexplained, and its error."""
        value = (1 - found.chance) / safe
        return value, math.hypot(found.error, value * pf * findings.cov) / safe

    first = first_ci95 = total = total_ci95 = None
    if isinstance(alone, Persistence):
        value, error = lost(alone)
        first, first_ci95 = share(1 - value, error)
    if isinstance(without, Persistence) and by == "failure_points":
        supported = (
            has_enough(findings.sample.points, *_FEWEST_FOR_TOTAL) and lost(without)[1] <= _LARGEST_ERROR
        )
        without = without if supported else _TOO_VAGUE
    if isinstance(without, Persistence):
        total, total_ci95 = share(*lost(without))
    if len(block.rows) == findings.space.dim and pf < 1:
        first, first_ci95 = total, total_ci95 = share(1.0, 0.0)
    reasons = [each for each, index in ((alone, first), (without, total)) if index is None]
    return SobolIndex(
        variable=block.label,
        first=first,
        first_ci95=first_ci95,
        total=total,
        total_ci95=total_ci95,
        by=by,
        part_of=block.part_of,
        reason=str(reasons[0]) if reasons else None,
    )

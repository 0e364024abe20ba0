"""Sobol and robustness indices of a finished study, with no solver run."""

from numpy.random import Generator

from pfail_engine.determinism import one_blas_thread
from pfail_engine.findings import Findings
from pfail_engine.sensitivity.blocks import blocks_of
from pfail_engine.sensitivity.robustness import robustness
from pfail_engine.sensitivity.sobol import sobol
from pfail_schemas.indices import SensitivityRequest
from pfail_schemas.result import Sensitivity


def with_indices(findings: Findings, request: SensitivityRequest, rng: Generator) -> Sensitivity:
    """The result's sensitivity, with the indices asked for added or replaced.

    A fresh `random_stream(study.seed)` gives the numbers that the study itself would have.
    """
    # Only children are drawn from: the method used the stream itself, and the outcrossing rate its first child.
    _, for_sobol, for_robustness = rng.spawn(3)
    blocks = blocks_of(findings.space)
    found: dict[str, object] = {}
    with one_blas_thread():
        if request.sobol:
            found["sobol"] = sobol(findings, blocks, for_sobol)
        if request.robustness:
            found["robustness"] = robustness(findings, blocks, request, for_robustness)
    return findings.result.sensitivity.model_copy(update=found)

"""What each method reports beyond pf."""

from typing import Annotated, Literal

from pydantic import Field

from pfail_schemas.base import Record


class MonteCarloDetails(Record):
    kind: Literal["monte_carlo"] = "monte_carlo"
    samples: int
    failures: int


class MetaISDetails(Record):
    kind: Literal["meta_is"] = "meta_is"
    design_size: int
    correction_size: int
    augmented_probability: float | None = None
    augmented_cov: float | None = None
    augmented_by: Literal["sampling", "splitting"] | None = None
    correction_factor: float | None = None
    correction_cov: float | None = None
    leave_one_out_factor: float | None = None


class MovingParticlesDetails(Record):
    kind: Literal["moving_particles"] = "moving_particles"
    particles: int
    moves: int
    burn_in: int
    acceptance: float | None


class Level(Record):
    threshold: float | None
    """The value of g. It is null for a level that only leaves behind failed runs counted as safe."""
    probability: float


class SubsetDetails(Record):
    kind: Literal["subset"] = "subset"
    samples: int
    levels: list[Level]
    acceptance: float | None


class AuditReport(Record):
    """pf is `surrogate_pf` plus `correction`."""

    size: int
    disagreements: int
    surprises: int
    surrogate_pf: float
    correction: float
    inflation: float
    cov: float
    cov_alone: float
    """What the audit's runs support with no trust in the surrogate's own measure of doubt."""


class AutoDetails(Record):
    kind: Literal["auto"] = "auto"
    strategy: Literal["surrogate", "splitting"] = "surrogate"
    story: list[str]
    """What it did, and why."""
    design_size: int
    earlier_runs: int
    surrogate: list[str]
    """The form of each kriging model."""
    audits: list[AuditReport]
    subset: SubsetDetails | None = None


Details = Annotated[
    AutoDetails | SubsetDetails | MonteCarloDetails | MetaISDetails | MovingParticlesDetails,
    Field(discriminator="kind"),
]

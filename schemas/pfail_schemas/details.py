"""What each method reports beyond pf."""

from typing import Annotated, Literal

from pydantic import Field

from pfail_schemas.base import Record
from pfail_schemas.design_points import FormDetails, SormDetails
from pfail_schemas.updating import UpdateDetails


class MonteCarloDetails(Record):
    kind: Literal["monte_carlo"] = "monte_carlo"
    samples: int
    failures: int


class CorrectedSurrogate(Record):
    """pf is `augmented_probability` times `correction_factor`."""

    earlier_runs: int = 0
    design_size: int
    correction_size: int
    augmented_probability: float | None = None
    augmented_cov: float | None = None
    augmented_by: Literal["sampling", "splitting"] | None = None
    correction_factor: float | None = None
    correction_cov: float | None = None
    leave_one_out_factor: float | None = None


class MetaISDetails(CorrectedSurrogate):
    kind: Literal["meta_is"] = "meta_is"


class SubspaceVariable(Record):
    variable: str
    weight: float
    """Its share of the subspace. The weights sum to 1."""
    loadings: list[float]
    """Its entry in each of the orthonormal directions."""


class SubspaceReport(Record):
    dimension: int
    coordinates: str
    sample_size: int
    validation_errors: list[float]
    """For 1, 2, ... directions, the share of the variance of g that cross-validation leaves unexplained."""
    variables: list[SubspaceVariable]


class MetaISDRDetails(CorrectedSurrogate):
    kind: Literal["meta_isdr"] = "meta_isdr"
    subspace: SubspaceReport | None = None
    classifier: Literal["normal", "logistic"] | None = None


class MovingParticlesDetails(Record):
    kind: Literal["moving_particles"] = "moving_particles"
    particles: int
    moves: int
    burn_in: int
    acceptance: float | None


class KrigingParticlesDetails(Record):
    kind: Literal["kriging_particles"] = "kriging_particles"
    design_size: int
    earlier_runs: int
    paths: int
    particles: int | None = None
    """On each path."""
    surrogate: list[str] = Field(default_factory=list)
    """The form of each kriging model."""
    surrogate_cov: float | None = None
    """How much pf differs from path to path. Only more runs reduce it."""
    particle_cov: float | None = None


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
    AutoDetails
    | SubsetDetails
    | MonteCarloDetails
    | MetaISDetails
    | MetaISDRDetails
    | KrigingParticlesDetails
    | MovingParticlesDetails
    | FormDetails
    | SormDetails
    | UpdateDetails,
    Field(discriminator="kind"),
]

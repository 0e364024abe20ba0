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


Details = Annotated[MonteCarloDetails | MetaISDetails | MovingParticlesDetails, Field(discriminator="kind")]

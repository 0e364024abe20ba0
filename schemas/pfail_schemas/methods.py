"""The methods that a study can name, each with the options that it honours."""

from typing import Annotated, Literal

from pydantic import Field

from pfail_schemas.base import Record
from pfail_schemas.numbers import AS_WRITTEN

BatchSize = Annotated[
    int, Field(ge=1, le=1024, description="Runs asked for at once while refining."), AS_WRITTEN
]


class Auto(Record):
    name: Literal["auto"] = "auto"
    batch_size: BatchSize | None = None
    warm_start: bool | None = None
    audit_size: (
        Annotated[int, Field(ge=10, le=100_000, description="The fewest runs in an audit."), AS_WRITTEN]
        | None
    ) = None


class Subset(Record):
    name: Literal["subset"] = "subset"
    samples: (
        Annotated[int, Field(ge=20, le=10_000_000, description="Points at each level."), AS_WRITTEN] | None
    ) = None
    level_probability: Annotated[float, Field(ge=0.01, le=0.5), AS_WRITTEN] = 0.15


class MonteCarlo(Record):
    name: Literal["monte_carlo"] = "monte_carlo"


class MetaIS(Record):
    name: Literal["meta_is"] = "meta_is"
    batch_size: BatchSize | None = None
    trend: Literal["constant", "linear", "quadratic"] | None = None
    kernel: Literal["squared_exponential", "matern52"] | None = None


class MetaISDR(Record):
    name: Literal["meta_isdr"] = "meta_isdr"
    batch_size: BatchSize | None = None
    reduction: Literal["gkdr", "kdr"] = "gkdr"
    dimension: Annotated[int, Field(ge=1, le=10, description="Of the subspace."), AS_WRITTEN] | None = None
    coordinates: Literal["standard", "physical", "logarithmic"] | None = None
    classifier: Literal["normal", "logistic"] | None = None
    samples: (
        Annotated[
            int, Field(ge=10, le=2000, description="Runs from which the subspace is first found."), AS_WRITTEN
        ]
        | None
    ) = None


class KrigingParticles(Record):
    name: Literal["kriging_particles"] = "kriging_particles"
    batch_size: BatchSize | None = None
    paths: Annotated[
        int, Field(ge=16, le=1000, description="Sample paths, one for each repetition."), AS_WRITTEN
    ] = 32
    particles: Annotated[int, Field(ge=10, le=1_000_000, description="On each path."), AS_WRITTEN] | None = (
        None
    )


class MovingParticles(Record):
    name: Literal["moving_particles"] = "moving_particles"
    particles: Annotated[int, Field(ge=10, le=1_000_000), AS_WRITTEN] | None = None
    burn_in: (
        Annotated[int, Field(ge=1, le=1000, description="Chain steps in each move."), AS_WRITTEN] | None
    ) = None


class ImportanceSampling(Record):
    name: Literal["importance_sampling"] = "importance_sampling"


class LineSampling(Record):
    name: Literal["line_sampling"] = "line_sampling"


class CurvatureSampling(Record):
    name: Literal["curvature_sampling"] = "curvature_sampling"
    surface_probability: Literal["asymptotic", "exact"] = "asymptotic"


class Form(Record):
    name: Literal["form"] = "form"
    max_design_points: (
        Annotated[int, Field(ge=1, le=16, description="1 skips the search for more."), AS_WRITTEN] | None
    ) = None


class Sorm(Record):
    name: Literal["sorm"] = "sorm"
    max_design_points: (
        Annotated[int, Field(ge=1, le=16, description="1 skips the search for more."), AS_WRITTEN] | None
    ) = None


Method = Annotated[
    Auto
    | MonteCarlo
    | Subset
    | MetaIS
    | MetaISDR
    | KrigingParticles
    | MovingParticles
    | Form
    | Sorm
    | ImportanceSampling
    | LineSampling
    | CurvatureSampling,
    Field(discriminator="name"),
]

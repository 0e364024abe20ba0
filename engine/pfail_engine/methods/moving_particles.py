"""Moving particles (Guyader, Hengartner and Matzner-Løber, 2011; Walter, 2015; Proppe), many at once."""

from numpy.random import Generator

from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.splitting.campaign import Campaign
from pfail_engine.splitting.renewal import Moves
from pfail_engine.steps import Steps
from pfail_schemas.details import MovingParticlesDetails
from pfail_schemas.methods import MovingParticles

_PILOT_SIZE = 256
_BURN_IN = 6


def moving_particles(options: MovingParticles, dim: int, goal: Goal, rng: Generator) -> Steps[Estimate]:
    # On a very small budget, arriving at all matters more than independent particles.
    burn_in = options.burn_in or min(_BURN_IN, 1 + goal.remaining // 100)
    campaign = Campaign(lambda: Moves(burn_in, rng), _PILOT_SIZE, options.particles, "moving particles")
    yield from campaign.run(dim, goal, rng)
    details = MovingParticlesDetails(
        particles=round(campaign.sweeps.size),
        moves=sum(sweep.moves for sweep in campaign.sweeps.arrived),
        burn_in=burn_in,
        acceptance=campaign.sweeps.acceptance,
    )
    return campaign.estimate(details, goal)

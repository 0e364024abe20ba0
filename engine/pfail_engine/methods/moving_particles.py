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
_THRIFTY_BURN_IN = 6
_THOROUGH_BURN_IN = 10


def moving_particles(options: MovingParticles, dim: int, goal: Goal, rng: Generator) -> Steps[Estimate]:
    burn_in = options.burn_in or _burn_in(options.particles, goal.remaining)
    campaign = Campaign(lambda: Moves(burn_in, rng), _PILOT_SIZE, options.particles, "moving particles")
    yield from campaign.run(dim, goal, rng)
    details = MovingParticlesDetails(
        particles=round(campaign.sweeps.size),
        moves=sum(sweep.moves for sweep in campaign.sweeps.arrived),
        burn_in=burn_in,
        acceptance=campaign.sweeps.acceptance,
    )
    return campaign.estimate(details, goal)


def _burn_in(particles: int | None, budget: int) -> int:
    """Short moves reach a target in the fewest calls. A fixed population should have Poisson's variance."""
    if particles and budget >= 10 * _THOROUGH_BURN_IN * particles:
        return _THOROUGH_BURN_IN
    # On a very small budget, arriving at all matters more than independent particles.
    return min(_THRIFTY_BURN_IN, 1 + budget // 100)

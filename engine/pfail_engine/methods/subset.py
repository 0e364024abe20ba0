"""Subset simulation (Au and Beck, 2001), with adaptive conditional sampling."""

from numpy.random import Generator

from pfail_engine.estimate import Estimate
from pfail_engine.goal import Goal
from pfail_engine.splitting.campaign import Campaign
from pfail_engine.splitting.renewal import WholeChains
from pfail_engine.steps import Steps
from pfail_schemas.details import Level, SubsetDetails
from pfail_schemas.methods import Subset

_PILOT_SIZE = 1000


def subset(options: Subset, dim: int, goal: Goal, rng: Generator) -> Steps[Estimate]:
    chains = WholeChains(options.level_probability, rng)
    campaign = Campaign(lambda: chains, _PILOT_SIZE, options.samples, "subset simulation")
    yield from campaign.run(dim, goal, rng)
    largest = max(campaign.sweeps.arrived, key=lambda sweep: sweep.size, default=campaign.last)
    details = SubsetDetails(
        samples=round(campaign.sweeps.size),
        levels=[
            Level(threshold=threshold if threshold < float("inf") else None, probability=probability)
            for threshold, probability in (largest.levels if largest else [])
        ],
        acceptance=campaign.sweeps.acceptance,
    )
    return campaign.estimate(details, goal)

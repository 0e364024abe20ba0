# The smallest useful study: something resists, something loads it, and both are uncertain.
name: Tie rod under load
variables:
  # mean with std or cov always describes the variable itself. cov is std over the mean.
  fy:   {dist: lognormal, mean: 355, std: 25, unit: MPa}   # yield strength
  d:    {dist: normal, mean: 20, cov: 0.02, unit: mm}      # diameter
  load: {dist: gumbel, mean: 50000, cov: 0.2, unit: N}     # the largest in the rod's life
define:
  area: pi * d^2 / 4   # units are labels, so keep them consistent: MPa times mm² is N
# Resistance minus load. The rod fails where this is at or below zero.
limit_state: fy * area - load
# Stop once the standard error is 2% of the probability.
target_cov: 0.02

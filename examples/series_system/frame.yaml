# A portal frame, 5 m high and 10 m wide, collapses if any one of three plastic mechanisms forms.
name: Portal frame with three failure modes
variables:
  column: {dist: lognormal, mean: 150, cov: 0.1, unit: kNm}   # plastic moment of the columns
  beam:   {dist: lognormal, mean: 180, cov: 0.1, unit: kNm}   # and of the beam
  wind:   {dist: gumbel, mean: 45, cov: 0.25, unit: kN}       # sideways, at the top
  weight: {dist: normal, mean: 80, cov: 0.12, unit: kN}       # downwards, at mid-span
correlation:
  - [column, beam, 0.5]   # steel from the same mill
define:
  # The work that the hinges absorb, minus the work that the loads do.
  sway: 4*column - 5*wind
  sag: 2*column + 2*beam - 5*weight
  combined: 4*column + 2*beam - 5*wind - 5*weight
# min makes a series system: one failed mode is enough. max would make a parallel one.
limit_state: min(sway, sag, combined)
sensitivity: [gradient, sobol]

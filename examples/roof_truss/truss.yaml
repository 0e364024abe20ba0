name: Roof truss
variables:
  q:  {dist: normal, mean: 20000, cov: 0.07, unit: N/m}     # uniform load
  l:  {dist: normal, mean: 12, cov: 0.01, unit: m}          # span
  As: {dist: normal, mean: 9.82e-4, cov: 0.06, unit: m²}    # section of the steel bars
  Ac: {dist: normal, mean: 0.04, cov: 0.12, unit: m²}       # section of the concrete bars
  Es: {dist: normal, mean: 1e11, cov: 0.06, unit: Pa}
  Ec: {dist: normal, mean: 2e10, cov: 0.06, unit: Pa}
model:
  python: truss.py:analyse
define:
  limit: 0.03    # m
limit_state: limit - deflection
target_cov: 0.02

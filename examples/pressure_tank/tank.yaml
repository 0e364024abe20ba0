# Our own model of a spherical steel vessel, solved by CalculiX. The radius, thickness, modulus and yield stress
# are distributed as in table 3 of Perrin and Defaux (2019); the load, the hardening and the limit are ours.
name: Pressure tank
variables:
  radius:       {dist: normal, mean: 720, std: 5, unit: mm}
  thickness:    {dist: lognormal, mean: 73, std: 1.5, unit: mm}
  modulus:      {dist: lognormal, mean: 210000, std: 21000, unit: MPa}
  yield_stress: {dist: normal, mean: 700, std: 30, unit: MPa}
  pressure:     {dist: gumbel, mean: 105, cov: 0.06, unit: MPa}
model:
  command: ccx -i tank
  templates: [tank.inp]
  outputs:
    strain: {file: tank.dat, regex: '^\s+\d+\s+\d+\s+(\S+)\s*$', take: max}   # element, point, plastic strain
    bore_displacement: {file: tank.dat, regex: '^\s+1\s+(\S+E\S+)\s'}
  timeout: 60
define:
  poisson: 0.3
  hardening: 4000       # MPa
  angle: pi/180         # of the meshed sector
limit_state: 0.005 - strain

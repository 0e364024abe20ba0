name: Wind turbine, tower-top displacement
variables:
  wind:
    dist: process
    mean: 11.5
    cov: 0.12                # the turbulence intensity
    spectrum: {name: kaimal, length_scale: 340}
    harmonics: 50
    frequencies: [0, 1]      # Hz
    unit: m/s
model:
  python: turbine.py:analyse
  vectorized: true
define:
  limit: 0.52    # m
limit_state: limit - displacement
time: {duration: 600}
max_calls: 100000

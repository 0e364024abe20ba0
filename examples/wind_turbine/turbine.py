"""The fore-aft displacement of a 5 MW turbine's tower top: one mode, driven by quasi-steady thrust."""

import numpy as np

AIR_DENSITY = 1.225  # kg/m³
RADIUS = 63.0  # m
RATED_WIND = 11.4  # m/s
THRUST_COEFFICIENT = 0.75  # with the blades at fine pitch
STIFFNESS = 1.8e6  # N/m, at the tower top
TOWER_OMEGA = 2 * np.pi * 0.324  # rad/s
DAMPING_RATIO = 0.07  # structural and aerodynamic
PITCH_LAG = 4.0  # s
PITCH_ONSET = 0.5  # m/s, over which the controller comes in

# The mode's response to an impulse dies to 0.3% within this much of the past.
STEP = 0.2  # s
AGES = np.arange(0, 40, STEP)
_ringing = np.sin(TOWER_OMEGA * np.sqrt(1 - DAMPING_RATIO**2) * AGES)
_impulse = np.exp(-DAMPING_RATIO * TOWER_OMEGA * AGES) * _ringing
MEMORY = _impulse / _impulse.sum() / STIFFNESS


def analyse(wind, wind_cos, wind_sin, wind_omega):
    """The displacement now, in metres, for one point or a block of them."""
    omega = np.atleast_2d(wind_omega)[0]
    mean = np.asarray(wind - wind_cos.sum(axis=-1))[..., None]
    amplitudes = wind_cos - 1j * wind_sin
    past = np.exp(-1j * np.outer(omega, AGES))
    felt, followed = (mean + (amplitudes @ (gain[:, None] * past)).real for gain in gains(omega))
    return {"displacement": thrust(felt, followed) @ MEMORY}


def gains(omega):
    """The rotor averages away eddies smaller than itself, and the pitch follows what is left with a lag."""
    rotor = 1 / (1 + 1j * omega * RADIUS / (4 * RATED_WIND))
    return rotor, rotor / (1 + 1j * omega * PITCH_LAG)


def thrust(felt, followed):
    """It grows with the square of a gust. Above the rated wind the blades pitch, and steady thrust falls."""
    above = PITCH_ONSET * np.logaddexp(0, (followed - RATED_WIND) / PITCH_ONSET)
    coefficient = THRUST_COEFFICIENT * (1 + above / RATED_WIND) ** -3
    return 0.5 * AIR_DENSITY * np.pi * RADIUS**2 * coefficient * felt * np.abs(felt)

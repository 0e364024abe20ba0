"""The thick sphere under internal pressure in closed form (small strains, linear hardening), to check the deck."""

import numpy as np


def bore_displacement(radius, thickness, modulus, poisson, pressure):
    """Lamé's solution, in the elastic range."""
    cube = (1 + thickness / radius) ** 3
    return pressure * radius / (modulus * (cube - 1)) * (1 - 2 * poisson + (1 + poisson) * cube / 2)


def pressure_for(strain, radius, thickness, modulus, poisson, yield_stress, hardening):
    """The pressure at which the plastic strain is `strain` at the deck's innermost integration point."""
    probe = radius + thickness / 8 * (1 - 1 / np.sqrt(3))
    outside = radius + thickness
    # The plastic strain is unit * ((front/r)³ - 1) inside the front, which may lie beyond the wall.
    unit = yield_stress / (modulus / (2 * (1 - poisson)) + hardening)
    front = probe * np.cbrt(1 + strain / unit)
    end = np.minimum(front, outside)
    elastic_shell = 2 / 3 * yield_stress * (1 - (end / outside) ** 3)
    yielded = 2 * (yield_stress - hardening * unit) * np.log(end / radius)
    hardened = 2 / 3 * hardening * unit * ((front / radius) ** 3 - (front / end) ** 3)
    return elastic_shell + yielded + hardened

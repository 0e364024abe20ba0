"""The outcrossing rate to first order (Koo, Der Kiureghian and Fujimura, 2005)."""

import numpy as np

from pfail_engine.arrays import Floats
from pfail_engine.probability.space import InputSpace


def koo_rate(space: InputSpace, design_points: Floats) -> float:
    """Rice's formula on the tangent plane at each point (k, dim), summed. None may be the origin."""
    omega = np.zeros(space.dim)
    for process in space.processes:
        omega[process.rows] = np.tile(process.bands.omega, 2)
    beta = np.linalg.norm(design_points, axis=1)
    mean_omega = np.linalg.norm(design_points * omega, axis=1) / beta
    return float(mean_omega @ np.exp(-0.5 * beta**2) / (2 * np.pi))

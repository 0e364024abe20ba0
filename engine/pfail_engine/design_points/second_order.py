"""The probability beyond a paraboloid, by the classical formulas and exactly."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from pfail_engine.arrays import Floats
from pfail_engine.design_points.point import Curvatures
from pfail_engine.design_points.quadratic import quadratic_probability, saddle_point_probability
from pfail_schemas.design_points import Approximation, SecondOrder


class _Undefined(Exception):
    """The message says why a formula does not apply."""


def second_order(beta: float, curvatures: Floats) -> SecondOrder:
    linear, squares = np.append(-1.0, np.zeros(len(curvatures))), np.append(0.0, curvatures / 2)
    return SecondOrder(
        curvatures=curvatures.tolist(),
        breitung=_asymptotic(_breitung, beta, curvatures),
        hohenbichler=_asymptotic(_hohenbichler, beta, curvatures),
        tvedt=_asymptotic(_tvedt, beta, curvatures),
        exact=_stated(quadratic_probability(beta, linear, squares)),
        saddle_point=_stated(saddle_point_probability(beta, linear, squares)),
    )


def withheld(reason: str) -> SecondOrder:
    none = Approximation(reason=reason)
    return SecondOrder(
        curvatures=None, breitung=none, hohenbichler=none, tvedt=none, exact=none, saddle_point=none
    )


def log_correction(beta: float, curvatures: Curvatures) -> float:
    """Roughly, the log of the factor by which curvature changes the probability on the far side."""
    terms = 1 + hazard(abs(beta)) * math.copysign(1, beta) * curvatures.values
    return -float(curvatures.weights @ np.log(np.maximum(terms, 0.01))) / 2


def _asymptotic(formula: Callable[[float, Floats], float], beta: float, curvatures: Floats) -> Approximation:
    """The formulas hold for the side away from the origin, which is the safe one if beta is negative."""
    side = -1.0 if beta < 0 else 1.0
    try:
        beyond = formula(side * beta, side * curvatures)
    except _Undefined as reason:
        return Approximation(reason=str(reason))
    if not 0 < beyond < 1:
        return Approximation(reason=f"The formula gives {beyond:.3g}, which is not between 0 and 1.")
    return Approximation(pf=beyond if side > 0 else 1 - beyond, beta=-side * float(ndtri(beyond)))


def _stated(pf: float) -> Approximation:
    if not 0 < pf < 1:
        return Approximation(reason="The probability is too near to 0 or 1 to be computed.")
    return Approximation(pf=pf, beta=-float(ndtri(pf)))


def hazard(beta: float) -> float:
    """φ(β)/Φ(-β)."""
    return math.exp(-(beta**2) / 2 - log_ndtr(-beta)) / math.sqrt(2 * math.pi)


def _factor(scale: float, curvatures: Floats) -> float:
    if np.any(1 + scale * curvatures <= 0):
        raise _Undefined(
            f"The surface bends towards the origin with a curvature of {-curvatures.min():.3g}, "
            f"and the formula needs less than {1 / scale:.3g}."
        )
    return math.exp(min(700.0, -np.log1p(scale * curvatures).sum() / 2))


def _breitung(beta: float, curvatures: Floats) -> float:
    return float(ndtr(-beta)) * _factor(beta, curvatures)


def _hohenbichler(beta: float, curvatures: Floats) -> float:
    return float(ndtr(-beta)) * _factor(hazard(beta), curvatures)


def _tvedt(beta: float, curvatures: Floats) -> float:
    shifted, plain = _factor(beta + 1, curvatures), _factor(beta, curvatures)
    turned = float(np.exp(-np.log(1 + (beta + 1j) * curvatures).sum() / 2).real)
    excess = (beta - hazard(beta)) * (plain - shifted + (beta + 1) * (plain - turned))
    return float(ndtr(-beta)) * (plain + excess)

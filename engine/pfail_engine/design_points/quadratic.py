"""P(Q ≤ 0) for Q = constant + Σ linear_i z_i + Σ squares_i z_i², with z standard normal.

Both ways invert the Laplace transform of Q, as in the appendix of Fujita and Rackwitz (1988).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from pfail_engine.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class _Form:
    """P(Q ≤ 0) is the integral of exp(h(s)) / 2πi up a path that crosses the positive axis (A.2)."""

    constant: float
    linear: Floats
    squares: Floats

    def exponent(self, s: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """h(s) = log E[exp(-sQ)] - log s (A.4 and A.5)."""
        stretch = 1 + 2 * s[:, None] * self.squares
        terms = (s[:, None] * self.linear) ** 2 / stretch - np.log(stretch)
        return np.asarray(terms.sum(axis=1) / 2 - s * self.constant - np.log(s))

    def slope(self, s: complex) -> complex:
        stretch = 1 + 2 * s * self.squares
        terms = s * self.linear**2 * (1 + s * self.squares) / stretch**2 - self.squares / stretch
        return complex(terms.sum() - self.constant - 1 / s)

    def width(self, s: float) -> float:
        """1/√h''(s), the width of the integrand's peak at the saddle."""
        stretch = 1 + 2 * s * self.squares
        terms = self.linear**2 / stretch**3 + 2 * (self.squares / stretch) ** 2
        return 1 / math.sqrt(terms.sum() + s**-2)

    def saddle(self) -> float | None:
        """Where h is least on the positive axis. There is no such place if Q is never negative."""
        lowest = float(self.squares.min(initial=0.0))
        pole = -0.5 / lowest if lowest < 0 else math.inf
        low = high = min(pole / 2, 1e-3)
        for _ in range(400):
            if self.slope(high).real > 0:
                return float(brentq(lambda s: self.slope(s).real, low / 2, high, rtol=1e-12))
            low, high = high, min(2 * high, high + (pole - high) / 2)
            if high >= pole * (1 - 1e-14):
                break
        return None


def quadratic_probability(constant: float, linear: Floats, squares: Floats) -> float:
    """Exact, to about ten digits of the answer however small it is."""
    return _from_smaller_tail(_along_path, constant, linear, squares)


def saddle_point_probability(constant: float, linear: Floats, squares: Floats) -> float:
    """The asymptotic value (A.3), which is meant for the tails."""
    return _from_smaller_tail(_at_saddle, constant, linear, squares)


def _from_smaller_tail(
    integral: Callable[[_Form, float], float], constant: float, linear: Floats, squares: Floats
) -> float:
    linear, squares = np.asarray(linear, float), np.asarray(squares, float)
    spread = math.hypot(*linear, *(math.sqrt(2) * squares))
    if not spread:
        return float(constant <= 0)
    sign = 1 if constant + squares.sum() >= 0 else -1
    form = _Form(sign * constant / spread, linear / spread, sign * squares / spread)
    saddle = form.saddle()
    peak = math.exp(form.exponent(np.array([saddle], complex))[0].real) if saddle else 0.0
    tail = min(1.0, peak * integral(form, saddle)) if saddle and peak else 0.0
    return tail if sign > 0 else 1 - tail


def _at_saddle(form: _Form, saddle: float) -> float:
    return form.width(saddle) / math.sqrt(2 * math.pi)


def _along_path(form: _Form, saddle: float) -> float:
    """In units of the peak. The path leans downhill, since straight up the integrand only oscillates."""
    s, width, total = complex(saddle), form.width(saddle), 0.0
    peak = form.exponent(np.array([s]))[0].real
    for _ in range(1000):
        slope = form.slope(s)
        # Short enough to stay clear of the singularities, which all lie on the real axis.
        length = 1 / max(abs(slope) / 3, 2 / max(s.imag, width))
        step = length * complex(-math.copysign(0.5, slope.real) if s.imag else 0, 1)
        values = np.exp(form.exponent(s + step * (_NODES + 1) / 2) - peak)
        total += (step / 2 * (_WEIGHTS @ values)).imag
        s += step
        if abs(values[-1] * s) < _NEGLIGIBLE * width:
            break
    return total / math.pi

"""From the parameters that a study gives to a distribution in its native ones."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from pfail_engine.probability import bounded, families
from pfail_engine.probability.marginal import Infeasible, Marginal
from pfail_engine.probability.roots import solve_increasing
from pfail_schemas.variables import Dist


def build(dist: Dist, given: Mapping[str, Any]) -> Marginal:
    """`given` is one of the forms that the schema allows for `dist`. Raises Infeasible."""
    native, from_moments = _FAMILIES[dist]
    parameters = {key: value for key, value in given.items() if key != "rate"}
    if "rate" in given:
        parameters["scale"] = 1 / given["rate"]
    try:
        marginal = (from_moments if "mean" in given else native)(**parameters)
        if marginal.moments[1] > 0:
            return marginal
    except Infeasible:
        raise
    except (ArithmeticError, ValueError):
        pass
    hint = " log_mean and log_std describe the logarithm; mean and std, the variable." * ("log_std" in given)
    raise Infeasible(f"These parameters are too extreme to compute with. Check their values and units.{hint}")


def _excess(mean: float, location: float) -> float:
    if mean <= location:
        raise Infeasible(
            f"This distribution lies above {location:g}, so its mean cannot be {mean:g}. "
            "Raise the mean, or give a location below it."
        )
    return mean - location


def _check_range(lower: float, upper: float) -> None:
    if lower >= upper:
        raise Infeasible(
            f"lower ({lower:g}) must be below upper ({upper:g}). For one value, use dist: constant."
        )


def _lognormal(mean: float, std: float, location: float = 0.0) -> Marginal:
    excess = _excess(mean, location)
    variance = math.log1p((std / excess) ** 2)
    return families.Lognormal(math.log(excess) - variance / 2, math.sqrt(variance), location=location)


def _stretched(family: Callable[..., Marginal]) -> Callable[..., Marginal]:
    """For a family of location and scale alone: without `std` the location stays, and with it both move."""
    unit_mean, unit_std = family(location=0.0, scale=1.0).moments

    def from_moments(mean: float, std: float | None = None, location: float = 0.0) -> Marginal:
        if std is None:
            return family(location=location, scale=_excess(mean, location) / unit_mean)
        return family(location=mean - unit_mean * std / unit_std, scale=std / unit_std)

    return from_moments


def _shaped(family: type[families.Weibull], extreme_power: float) -> Callable[..., Marginal]:
    """For a power of an exponential variable. The power lies between 0 and `extreme_power`."""

    def cov_at(log_share: float) -> float:
        return families.exponential_power_cov(extreme_power * math.exp(log_share))

    def from_moments(mean: float, std: float, location: float = 0.0) -> Marginal:
        excess = _excess(mean, location)
        if not cov_at(-40) < std / excess < cov_at(0):
            raise Infeasible(
                f"A cov of {std / excess:g} is out of this distribution's reach. Check std and mean."
            )
        power = extreme_power * math.exp(solve_increasing(cov_at, std / excess, -40, 0))
        return family(scale=excess / math.gamma(1 + power), shape=1 / abs(power), location=location)

    return from_moments


def _gamma(mean: float, std: float, location: float = 0.0) -> Marginal:
    excess = _excess(mean, location)
    return families.Gamma((excess / std) ** 2, std**2 / excess, location=location)


def _native_beta(shape: tuple[float, float], lower: float = 0.0, upper: float = 1.0) -> Marginal:
    _check_range(lower, upper)
    return bounded.Beta(lower, upper, *shape)


def _beta(mean: float, std: float, lower: float = 0.0, upper: float = 1.0) -> Marginal:
    _check_range(lower, upper)
    if not lower < mean < upper:
        raise Infeasible(
            f"The mean must lie between lower ({lower:g}) and upper ({upper:g}). Set them to suit."
        )
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise Infeasible(
            f"With this mean and range, std must be below {widest:.6g}. Lower it, or widen the range."
        )
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return bounded.Beta(lower, upper, total * share, total * (1 - share))


def _native_uniform(lower: float, upper: float) -> Marginal:
    _check_range(lower, upper)
    return bounded.Uniform(lower, upper)


def _uniform(mean: float, std: float) -> Marginal:
    return bounded.Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)


def _native_triangular(lower: float, mode: float, upper: float) -> Marginal:
    _check_range(lower, upper)
    if not lower <= mode <= upper:
        raise Infeasible(f"The mode ({mode:g}) must lie between lower ({lower:g}) and upper ({upper:g}).")
    return bounded.Triangular(lower, upper, mode)


def _triangular(mean: float, std: float) -> Marginal:
    return bounded.Triangular(mean - math.sqrt(6) * std, mean + math.sqrt(6) * std, mean)


_FAMILIES: dict[Dist, tuple[Callable[..., Marginal], Callable[..., Marginal]]] = {
    "normal": (families.Normal, families.Normal),
    "lognormal": (families.Lognormal, _lognormal),
    "gumbel": (families.Gumbel, _stretched(families.Gumbel)),
    "gumbel_min": (families.GumbelMin, _stretched(families.GumbelMin)),
    "weibull": (families.Weibull, _shaped(families.Weibull, 20.0)),
    "frechet": (families.Frechet, _shaped(families.Frechet, -0.49999)),
    "gamma": (families.Gamma, _gamma),
    "exponential": (families.Exponential, _stretched(families.Exponential)),
    "rayleigh": (families.Rayleigh, _stretched(families.Rayleigh)),
    "beta": (_native_beta, _beta),
    "uniform": (_native_uniform, _uniform),
    "triangular": (_native_triangular, _triangular),
}
"""How to build each from its native parameters, and from its mean and standard deviation."""

"""Design points as the result reports them."""

import numpy as np
from scipy.special import ndtr

from pfail_engine.design_points.point import DesignPoint
from pfail_engine.probability.space import InputSpace
from pfail_schemas.design_points import Coordinate, DesignPointReport


def design_point_records(space: InputSpace, points: list[DesignPoint]) -> list[DesignPointReport]:
    return [_record(space, point) for point in points]


def _record(space: InputSpace, point: DesignPoint) -> DesignPointReport:
    # Under correlation alpha depends on the order of the variables. Der Kiureghian's gamma does not.
    gamma = space.by_normal_scores(point.alpha[None], point.u[None])[:, 0]
    columns = zip(
        space.labels,
        space.to_physical(point.u[None])[0].tolist(),
        point.u.tolist(),
        (gamma / np.linalg.norm(gamma)).tolist(),
        strict=True,
    )
    return DesignPointReport(
        beta=point.beta,
        pf=float(ndtr(-point.beta)),
        mode=point.mode,
        variables=[
            Coordinate(variable=label, value=x, u=u + 0.0, alpha=alpha + 0.0, importance=alpha**2)
            for label, x, u, alpha in columns
        ],
    )

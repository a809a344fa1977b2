"""A start for a weak lasso on more columns than rows, by way of stronger ones.

Taken at once, the first steps would fill the model with the wrong columns, and exchanging them
one by one in a saturated model is slow.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skcensor._solvers.newton import Objective, Point, Step, maximise
from skcensor._solvers.working_set import WideElasticNet
from skcensor._utils import Array

_WEAK = 8.0  # the steepest slope over its penalty, from which the stages repay their cost
_STAGE_RATIO = 1.5
_MOST_STAGES = 25
_STAGE_TOL = 1e-3
_STAGE_STEPS = 3


def approach(
    objective: Objective, start: Point, stop: Callable[[Array, Step], bool] | None = None
) -> Point:
    """A point near the maximum of a concave objective; or ``start``, if that will do."""
    penalty = objective.penalty
    if not (isinstance(penalty, WideElasticNet) and penalty.l1.any()):
        return start
    columns = penalty.working.columns
    n_rows, n_columns = columns.shape
    if n_columns <= n_rows:
        return start
    theta = start[0]
    derivatives: Any = start[1]
    coef = slice(1, 1 + n_columns)
    # A ridge part keeps the model from saturating, so it counts towards the strength.
    strength = penalty.l1[coef] + penalty.l2[coef] * columns.scale
    excess = (np.abs(columns.sums(derivatives.first)) / strength).max()
    if not _WEAK < excess < np.inf:
        return start

    n_stages = min(int(np.log(excess) / np.log(_STAGE_RATIO)), _MOST_STAGES)
    for factor in np.geomspace(excess, 1, n_stages + 2)[1:-1]:
        stage = replace(objective, penalty=penalty.times(factor))
        theta = maximise(
            stage, theta, derivatives=derivatives, tol=_STAGE_TOL, max_iter=_STAGE_STEPS, stop=stop
        ).theta
        derivatives = objective.derivatives(theta)
        if not derivatives.is_finite():
            return start
    return theta, derivatives

"""A fit's log-likelihood as a function of its parameters, for profiles and contours."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skcensor._utils import Array, dense

if TYPE_CHECKING:
    from skcensor._records.record import FitRecord

# How far a log coordinate is followed. Only the scale can go very far without costing digits.
NEAR_REACH = 15.0
FAR_REACH = 300.0
_ERRORS_IN_REACH = 30.0  # a log coordinate is followed for at least this many standard errors


class Observations(NamedTuple):
    """Checked data, as a model reads them."""

    features: Any  # (rows, columns), or None
    y: Array
    weights: Array | None


class Chart(NamedTuple):
    """Unbounded coordinates for k parameters, around their estimates."""

    params_at: Callable[[Array], Array]
    centre: Array  # (k,), the coordinates from which a search starts
    axes: Array  # (directions, k), each a step of about one standard error
    reach: Array  # (k,), how far from the centre each coordinate may be followed


class FitObjective:
    """The log-likelihood of some data. As it stands here, it serves any record."""

    has_gradient = False

    def __init__(self, record: "FitRecord", data: Observations) -> None:
        self.record = record
        self.data = data

    @np.errstate(all="ignore")
    def value(self, params: Array) -> float:
        features, y, weights = self.data
        return self.record.distribution(params, features, len(y)).total_log_likelihood(y, weights)

    def value_and_gradient(self, params: Array) -> tuple[float, Array]:
        """The value, and its gradient in the chart's coordinates. Only if ``has_gradient``."""
        raise NotImplementedError

    def chart(self) -> Chart:
        """The parameters' positions on the whole line, with axes from their covariance."""
        ranges = self.record.ranges
        units = self._units()
        axes = self.record.principal_axes()
        if axes is None:
            axes = np.empty((0, len(units)))
        # Coefficients that the fit held, as redundant or infinite, must move too.
        held = ~axes.any(axis=0)
        longest_first = np.argsort(-np.abs(axes / units).max(axis=1))
        axes = np.vstack([axes[longest_first[: np.count_nonzero(~held)]], np.diag(units)[held]])

        errors = np.linalg.norm(axes, axis=0)
        log_reach = np.clip(_ERRORS_IN_REACH * errors, self.log_reach(), FAR_REACH)
        reach = np.where(ranges.bounded, log_reach, FAR_REACH * errors)
        return Chart(ranges.from_line, ranges.to_line(self.record.params), axes, reach)

    def log_reach(self) -> Array:
        """How far each parameter may be followed, if its coordinate is a log."""
        names = self.record.names
        is_unit_of_time = (np.array(names) == "scale") & ("loc" not in names)
        return np.where(is_unit_of_time, FAR_REACH, NEAR_REACH)

    def _units(self) -> Array:
        """For each parameter, a change that moves no row's predictor by more than one."""
        units = np.ones(len(self.record.params))
        if self.data.features is not None:
            largest = dense(abs(self.data.features).max(axis=0)).ravel()
            largest = np.where(largest > 0, largest, 1.0)
            for group in self.record.groups.values():
                units[group.positions] = 1 / largest[group.columns]
        return units

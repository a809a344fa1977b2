"""Limits from a Kaplan-Meier curve's own risk table, which need no resampling.

What lies beyond the end of follow-up, or below the lowest detection limit, has an open limit.
"""

import numpy as np

from skcensor._models.nonparametric.curve import ProductLimit
from skcensor._ranges import REAL, Range
from skcensor._utils import Array, warn
from skcensor.distributions._laws.step import StepLaws
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.inference._intervals.quantities import Prediction

_ROUNDING = 1e-9  # a band that should stand exactly at a level must still reach it


class CurveLimits:
    """The limits of one curve, or of the life left at one age.

    ``tails`` gives each wanted side's probability of lying above the truth, and ``multiples`` its
    signed number of standard errors.
    """

    def __init__(
        self,
        curve: ProductLimit,
        age: float | None,
        method: str,
        tails: dict[str, float],
        multiples: dict[str, float],
    ) -> None:
        if age is not None and curve.mirrored:
            raise ValueError(
                "age= is for lifetimes, but this curve was fitted to non-detects. Leave it out, or "
                "use method='bootstrap'."
            )
        self._end = curve.end
        self._curve = curve if age is None else curve.remaining(age)
        self._times = self._curve.steps().times
        self._method = method
        self._tails = tails
        self._multiples = multiples
        self._floor = 0.0 if (self._times >= 0).all() else -np.inf

    def columns(self, prediction: Prediction, estimate: Array) -> dict[str, Array]:
        """The four columns of a result."""
        arguments = prediction.arguments
        edges: dict[str, float | Array]
        if prediction.kind == "survival":
            found = self._survival(arguments)
            edges = {"lower": 0.0, "upper": 1.0}
        elif prediction.kind == "quantile":
            found = self._quantile(arguments)
            edges = {"lower": self._floor, "upper": np.inf}
        else:
            horizons = np.full(1, np.inf) if prediction.kind == "mean" else arguments
            found = self._restricted_mean(horizons, estimate)
            edges = {"lower": np.minimum(self._floor, horizons), "upper": horizons}
        zeros = np.zeros(len(estimate))
        sides = {side: found.get(side, edge + zeros) for side, edge in edges.items()}
        return {"estimate": estimate, "std_error": found["std_error"]} | sides

    def _band(self, side: str) -> Array:
        """One side's pointwise limit of the survival, at each level of the curve."""
        tail = self._tails[side]
        limits = self._curve.limits(1 - 2 * tail if side == "lower" else 2 * tail - 1)
        if self._method == "wald":
            # Before any event the formula claims certainty, but the next lower limit holds there.
            limits.lower[0] = limits.lower[1] if len(self._times) else 0.0
            return limits.lower if side == "lower" else limits.upper
        survival = self._curve.survival()
        if self._curve.mirrored and side == "lower":  # all non-detects may be below the first step
            survival[0] = 1 - self._curve.table.survival()[-1]
        band = survival + self._multiples[side] * limits.standard_error
        if self._curve.mirrored and side == "upper":
            band[0] = 1.0
        return band

    def _unseen(self, times: Array) -> Array:
        """Which times are where the data do not place the curve."""
        curve = self._curve
        beyond = times < -curve.end if curve.mirrored else times > curve.end
        return beyond & curve.stops_short

    def _warn_of_unseen(self) -> None:
        if self._curve.mirrored:
            cause = f"No value is known below the lowest limit, {-self._end:g}"
        else:
            cause = f"Nobody was watched beyond {self._end:g}"
        warn(
            f"{cause}, so a result that depends on the curve there has no standard error, and "
            "limits that allow for any curve. Ask within the data, as restricted_mean can, or "
            "fit a parametric model.",
            IdentifiabilityWarning,
        )

    def _survival(self, times: Array) -> dict[str, Array]:
        passed = self._times.searchsorted(times, "right")
        unseen = self._unseen(times)
        if unseen.any():
            self._warn_of_unseen()
        found = {side: self._band(side)[passed] for side in self._tails}
        if "lower" in found and not self._curve.mirrored:
            found["lower"][unseen] = 0.0
            found["lower"][(times <= self._floor) & (passed == 0)] = 1.0
        errors = self._curve.limits(0.0).standard_error[passed]
        return found | {"std_error": np.where(unseen, np.nan, errors)}

    def _quantile(self, q: Array) -> dict[str, Array]:
        """The first time at which each side of the band is down to 1 - q."""
        found = {"std_error": np.full(len(q), np.nan)}
        wanted = np.minimum((1 - q) * (1 + _ROUNDING), np.nextafter(1, 0))
        for side in self._tails:
            lowest_yet = np.minimum.accumulate(self._band(side))
            # A lower band that is still above the level may fall just after follow-up ends.
            never = max(self._curve.end, self._floor) if side == "lower" else np.inf
            starts = np.r_[self._floor, self._times, never]
            found[side] = starts[np.searchsorted(-lowest_yet, -wanted)]

        # The band ignores rows that leave between events, so it is too sure where few remain.
        if self._curve.mirrored and "upper" in found:
            highest = 0.0 - self._curve.earliest_fall(q, 1 - self._tails["upper"])
            found["upper"] = np.maximum(found["upper"], highest)
        elif not self._curve.mirrored and "lower" in found:
            earliest = self._curve.earliest_fall(wanted, self._tails["lower"])
            found["lower"] = np.minimum(found["lower"], earliest)
        return found

    def _restricted_mean(self, horizons: Array, estimate: Array) -> dict[str, Array]:
        curve = self._curve
        unseen = self._unseen(horizons)
        if unseen.any():
            self._warn_of_unseen()
        factor = self._small_sample_factor()
        errors = factor * np.array([curve.restricted_mean_error(horizon) for horizon in horizons])
        found = {side: self._mean_limit(estimate, errors, side) for side in self._tails}
        if "lower" in found and unseen.any():
            found["lower"][unseen] = self._least_mean(factor)
        if self._method == "wald":
            if "lower" in found and self._floor == 0:
                # Before any event the error is zero, so bound the area by the band.
                level = horizons <= self._times.min(initial=np.inf)
                area = np.clip(horizons, 0, max(curve.end, 0)) * self._band("lower")[0]
                found["lower"] = np.where(level & (not curve.mirrored), area, found["lower"])
            found = {side: np.minimum(limit, horizons) for side, limit in found.items()}
        return found | {"std_error": np.where(unseen, np.nan, errors)}

    def _mean_limit(self, mean: Array, error: Array, side: str) -> Array:
        valid = Range(self._floor, np.inf) if self._method == "wald" else REAL
        return np.where(
            mean == np.inf, np.inf, valid.wald_limit(mean, error, self._multiples[side])
        )

    def _least_mean(self, factor: float) -> float:
        """The lower limit if the mass that the data do not place is as low as it can be."""
        curve = self._curve
        if curve.mirrored or curve.end <= self._floor:
            return self._floor
        laws = StepLaws(self._times, curve.survival()[1:], 1)
        mean = laws.restricted_mean(np.full((1, 1), curve.end))
        error = factor * np.array(curve.restricted_mean_error(curve.end))
        return self._mean_limit(mean, error, "lower").item()

    def _small_sample_factor(self) -> float:
        """The root of k / (k - 1) for k events, which gives complete data their usual error."""
        if not (self._curve.mirrored or self._method == "t"):
            return 1.0
        k = self._curve.table.n_event.sum()
        if k <= 1:
            warn(
                "The standard error of this mean needs at least two exact values, so its limits "
                "are NaN.",
                IdentifiabilityWarning,
            )
            return np.nan
        return float(np.sqrt(k / (k - 1)))

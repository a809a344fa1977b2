"""Probability paper: an axis on which one distribution function is a straight line."""

from typing import Any

import numpy as np
from scipy import special

from skcensor._utils import Array, import_optional
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.plotting._base import percent

_STEP = 0.05  # between the logits at which the quantile function is tabulated
_DECADES = 10.0 ** -np.arange(1, 10)
# The probabilities that may be labelled, with those to prefer first.
_TICKS = np.r_[
    np.ravel([_DECADES, 1 - _DECADES], order="F"), 0.5, 5 * _DECADES[1:], 2 * _DECADES,
    0.7, 0.3, 0.95, 0.8, 0.98, 0.995, 0.4, 0.6, 3 * _DECADES[1:],
]  # fmt: skip
_TICK_GAP = 0.06  # as a share of the axis


class Paper:
    """Places a probability at its quantile, or at the log of that where time is on a log axis."""

    @np.errstate(all="ignore")
    def __init__(self, laws: RowLaws, log: bool, logits: tuple[float, float]) -> None:
        # The far quantiles of a heavy discrete tail can take very long to find.
        law = as_distribution(laws)
        reach = 12 * laws.continuous
        grid = np.arange(min(logits[0] - 1, -reach), max(logits[1] + 1, reach), _STEP)
        probabilities = special.expit(grid)
        times = law.ppf(probabilities)[0]
        if not laws.continuous:  # tied values are plotted in the middle of their step
            times = np.unique(times)
            probabilities = law.cdf(times)[0] - law.pdf(times)[0] / 2
        heights = np.log(times) if log else times
        usable = np.isfinite(heights)
        usable[usable] = np.diff(np.maximum.accumulate(heights[usable]), prepend=-np.inf) > 0
        if usable.sum() < 2:
            raise ValueError("The model puts nearly all its mass on one value, so it has no paper.")
        self.log, self.times, self.probabilities = log, times[usable], probabilities[usable]
        self._logits, heights = special.logit(self.probabilities), heights[usable]
        low, high = np.interp(logits, self._logits, heights)
        self._heights, self._span = (heights - low) / (high - low), np.array(logits)

    def limits(self, times: Array, logits: Array) -> Array:
        """The ranges of the two axes that hold the points, and the line from corner to corner."""
        heights = np.r_[self._span.clip(*self._logits[[0, -1]]), logits - 0.1, logits + 0.1]
        heights = np.array([heights.min(), heights.max()])
        times = np.r_[times, np.interp(heights, self._logits, self.times)]
        places = np.log(times) if self.log else times
        ends = np.array([places.min(), places.max()]) + np.ptp(places) * np.array([-0.02, 0.02])
        return np.array([np.exp(ends) if self.log else ends, special.expit(heights)])

    @np.errstate(all="ignore")
    def forward(self, probabilities: Array) -> Array:
        logits = special.logit(np.clip(probabilities, 1e-300, 1 - 1e-16))
        return _interpolate(logits, self._logits, self._heights)

    def inverse(self, heights: Array) -> Array:
        return special.expit(_interpolate(heights, self._heights, self._logits))

    def rule(self, ax: Any, limits: tuple[float, float]) -> None:
        """Give the y axis this scale, with as many round percentages as have room."""
        ax.set_yscale("function", functions=(self.forward, self.inverse))
        ax.set_ylim(limits)
        gap, ticks = _TICK_GAP * np.ptp(self.forward(np.array(limits))), np.zeros(0)
        for tick in _TICKS[(limits[0] <= _TICKS) & (limits[1] >= _TICKS)]:
            if (np.abs(self.forward(ticks) - self.forward(tick)) > gap).all():
                ticks = np.append(ticks, tick)
        ticker = import_optional("matplotlib.ticker", "plot")
        ax.yaxis.set_major_locator(ticker.FixedLocator(np.sort(ticks)))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(percent))


def _interpolate(x: Array, nodes: Array, values: Array) -> Array:
    """Linear interpolation that goes on rising beyond the nodes, so that it has an inverse."""
    return np.interp(x, nodes, values) + (x - np.clip(x, nodes[0], nodes[-1]))

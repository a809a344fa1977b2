"""Probability paper: an axis on which one distribution function is a straight line.

A probability's *height* on the paper is its quantile, or the log of that where time is on a log
axis. Heights are tabulated against logits of the probability, and interpolated.

A law with mass at infinity levels off at a ceiling, whose quantile is infinite, and data may lie
above it. So the ruling stops just short of any ceiling, and there the line bends and levels off.

A law that is made of others may name one of them for its paper. It is a curve there.
"""

from typing import Any

import numpy as np
from scipy import special

from skcensor._utils import Array, import_optional
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.plotting._ticks import percent
from skcensor.plotting._time_grid import finite_mass

# These six are in logits.
_STEP = 0.05  # between the tabulated quantiles
_TABLE_REACH = 12  # on each side of the median, so that the axes can be widened later
_SHORT_OF_CEILING = 0.05
_LINE_MARGIN = 0.5  # the line runs this far beyond the points
_POINT_MARGIN = 0.1  # and the axis at least this far
_LEAST_SPAN = (-3.2, -2.0)  # the axis starts below 4% of the failures, and ends above 12%

_CURVE_MARGIN = 0.1  # a curve runs beyond the points by this share of their range of log time
_CURVE_POINTS = 200  # across that range, and as many again on each side
_TIME_MARGIN = 0.02  # as a share of the x axis
_TICK_GAP = 0.06  # as a share of the y axis
_INSIDE_UNIT = (1e-300, 1 - 1e-16)  # probabilities that have finite logits

_DECADES = 10.0 ** -np.arange(1, 10)
# The probabilities that may be labelled, with those to prefer first.
_TICKS = np.concatenate(
    [
        np.column_stack([_DECADES, 1 - _DECADES]).ravel(),
        [0.5],
        5 * _DECADES[1:],
        2 * _DECADES,
        [0.7, 0.3, 0.95, 0.8, 0.98, 0.995, 0.4, 0.6],
        3 * _DECADES[1:],
    ]
)


class Paper:
    """The paper of one law, for points at the increasing probabilities ``plotted``.

    ``times`` and ``probabilities`` tabulate the law's own line. ``log`` says that time is on a
    log axis.
    """

    @np.errstate(all="ignore")
    def __init__(self, law: RowLaws, plotted: Array, log: bool) -> None:
        ceiling = finite_mass(law).item()
        if not len(plotted):
            plotted = ceiling * np.array([0.01, 0.99])
        self.log = log
        self._plotted = special.logit(plotted[[0, -1]])
        self._span = _line_span(self._plotted, ceiling)

        times, probabilities = _tabulate(law, self._span, ceiling)
        heights = np.log(times) if log else times
        rising = _strictly_rising(heights)
        self.times = times[rising]
        self.probabilities = probabilities[rising]

        logits = special.logit(self.probabilities)
        ruled = logits <= special.logit(ceiling) - _SHORT_OF_CEILING
        if ruled.sum() < 2:
            raise ValueError("The model puts nearly all its mass on one value, so it has no paper.")
        self._logits = logits[ruled]
        heights = heights[rising][ruled]
        bottom, top = np.interp(self._span, self._logits, heights)
        self._heights = (heights - bottom) / (top - bottom)

    def limits(self, plotted_times: Array) -> Array:
        """The ranges of time and of probability, a row each, that hold the points and the line."""
        line = self._span.clip(self._logits[0], self._logits[-1])
        logits = np.r_[line, self._plotted - _POINT_MARGIN, self._plotted + _POINT_MARGIN]
        logit_limits = _ends(logits)

        # The line runs from corner to corner.
        ruled_times = self.times[: len(self._logits)]
        times = np.r_[plotted_times, np.interp(logit_limits, self._logits, ruled_times)]
        places = np.log(times) if self.log else times
        ends = _ends(places) + np.ptp(places) * np.array([-_TIME_MARGIN, _TIME_MARGIN])
        time_limits = np.exp(ends) if self.log else ends
        return np.array([time_limits, special.expit(logit_limits)])

    def line_across(self, start: float, end: float) -> tuple[Array, Array]:
        """The times and probabilities of the line, from just before start to just after end."""
        first, last = self.times.searchsorted([start, end])
        shown = slice(max(first - 1, 0), last + 1)
        return self.times[shown], self.probabilities[shown]

    @np.errstate(all="ignore")
    def forward(self, probabilities: Array) -> Array:
        """The heights of probabilities."""
        logits = special.logit(np.clip(probabilities, *_INSIDE_UNIT))
        return _interpolate(logits, self._logits, self._heights)

    def inverse(self, heights: Array) -> Array:
        """The probabilities at heights."""
        return special.expit(_interpolate(heights, self._heights, self._logits))

    def rule(self, ax: Any, limits: tuple[float, float]) -> None:
        """Give the y axis this scale, with as many round percentages as have room."""
        ax.set_yscale("function", functions=(self.forward, self.inverse))
        ax.set_ylim(limits)
        ticker = import_optional("matplotlib.ticker", "plot")
        ax.yaxis.set_major_locator(ticker.FixedLocator(self._ticks(*limits)))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(percent))

    def _ticks(self, low: float, high: float) -> Array:
        least_gap = _TICK_GAP * np.ptp(self.forward(np.array([low, high])))
        ticks = np.zeros(0)
        for candidate in _TICKS[(low <= _TICKS) & (high >= _TICKS)]:
            gaps = np.abs(self.forward(ticks) - self.forward(candidate))
            if (gaps > least_gap).all():
                ticks = np.append(ticks, candidate)
        return np.sort(ticks)


class BorrowedPaper(Paper):
    """The paper of another law of lifetimes, on which ``law`` is a curve through some times."""

    @np.errstate(all="ignore")
    def __init__(self, law: RowLaws, plotted_times: Array, plotted: Array) -> None:
        ceiling = finite_mass(law).item()
        usual = ceiling * np.array([0.01, 0.99])
        super().__init__(law.paper_law(), plotted if len(plotted) else usual, log=True)
        self._law = as_distribution(law)
        if len(np.unique(plotted_times)) < 2:
            plotted_times = np.r_[plotted_times, self._law.ppf(usual)[0]]
        ends = np.log(_ends(plotted_times))
        self._time_limits = np.exp(ends + np.ptp(ends) * np.array([-_TIME_MARGIN, _CURVE_MARGIN]))
        times = np.exp(ends[0] + np.ptp(ends) * np.linspace(-1, 2, 3 * _CURVE_POINTS))
        probabilities = self._law.cdf(times)[0]
        shown = (probabilities > 0) & (probabilities < 1)
        self.times = times[shown]
        self.probabilities = probabilities[shown]

    def limits(self, plotted_times: Array) -> Array:
        # The curve may leave the frame, if it strays far from the points.
        reached = special.logit(self._law.cdf(self._time_limits)[0]).clip(*self._span)
        logits = np.r_[reached, self._plotted]
        logit_limits = _ends(logits) + _POINT_MARGIN * np.array([-1, 1])
        return np.array([self._time_limits, special.expit(logit_limits)])


def choose_paper(law: RowLaws, plotted_times: Array, plotted: Array, log: bool) -> Paper:
    """The law's own paper, or the one that it names."""
    if log and law.paper_law() is not law:
        return BorrowedPaper(law, plotted_times, plotted)
    return Paper(law, plotted, log)


def _line_span(plotted: Array, ceiling: float) -> Array:
    """The two logits between which the line is shown, given those of the outermost points."""
    latest_start, earliest_end = np.array(_LEAST_SPAN) + np.log(ceiling)
    start = min(plotted[0] - _LINE_MARGIN, latest_start)
    end = max(plotted[-1] + _LINE_MARGIN, earliest_end)
    return np.array([start, end])


def _tabulate(law: RowLaws, span: Array, ceiling: float) -> tuple[Array, Array]:
    """Times and probabilities along the law's line, at even logits of the share of failures."""
    # The far quantiles of a heavy discrete tail can take very long to find.
    reach = _TABLE_REACH if law.continuous or ceiling < 1 else 0
    logits = np.arange(min(span[0] - 1, -reach), max(span[1] + 1, reach), _STEP)
    probabilities = ceiling * special.expit(logits)
    predicted = as_distribution(law)
    times = predicted.ppf(probabilities)[0]
    if not law.continuous:  # tied values are plotted in the middle of their step
        times = np.unique(times)
        probabilities = predicted.cdf(times)[0] - predicted.pdf(times)[0] / 2
    return times, probabilities


def _strictly_rising(values: Array) -> Array:
    """Which values are finite, and above all the finite ones before them."""
    finite = np.isfinite(values)
    highest = np.maximum.accumulate(values[finite])
    rising = finite.copy()
    rising[finite] = np.diff(highest, prepend=-np.inf) > 0
    return rising


def _ends(values: Array) -> Array:
    return np.array([values.min(), values.max()])


def _interpolate(x: Array, nodes: Array, values: Array) -> Array:
    """Linear interpolation that goes on rising beyond the nodes, so that it has an inverse."""
    beyond = x - np.clip(x, nodes[0], nodes[-1])
    return np.interp(x, nodes, values) + beyond

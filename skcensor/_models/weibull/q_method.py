"""Jonsson's Q method: a Weibull line through a few quantiles, for many samples at once.

The Weibull's cumulative hazard H satisfies log t = log scale + sigma * log H, where sigma is
1 / shape. The method reads a few points (t, H) off the Kaplan-Meier curve and fits that line by
least squares. Greenwood's variance of H gives the covariance of the estimates.

Every array has the samples along its first axis. This is a fast path of ``fit_many``, so it makes
few passes over the arrays of shape (samples, rows): see ``_sort_keys`` and ``_two_running_sums``.
"""

from typing import NamedTuple

import numpy as np

from skcensor._models.aft.fast_weibull import SampleFit
from skcensor._utils import Array
from skcensor.target._bounds import Bounds

_ONE_BIT = np.uint64(1)
# Finite stand-ins for zero and infinity, since a product such as 0 * inf would be NaN.
_LEAST_TIME = 1e-320
_LEAST_AT_RISK = 1e-300
_LEAST_SURVIVING = 1e-200
_CERTAIN_FAILURE = 1e3  # the hazard of a step that leaves no survivor


class _Curve(NamedTuple):
    """The Kaplan-Meier curve of each sample, along its rows in order of time.

    ``hazard`` is -log(survival) and ``variance`` is Greenwood's variance of it. Both have shape
    (samples, rows + 1): column i is the value just before row i, and the last is the final one.
    """

    keys: Array  # (samples, rows), from _sort_keys
    at_risk: Array  # (samples, rows), or (1, rows) without weights
    hazard: Array
    variance: Array

    def time_at(self, rows: Array) -> Array:
        return _times_of(_pick(self.keys, rows))


class _Points(NamedTuple):
    """Times, their cumulative hazards, and the hazards' variances, of shape (samples, points)."""

    time: Array
    hazard: Array
    variance: Array


class _Line(NamedTuple):
    """A line for each sample, and the covariance of its coefficients divided by slope ** 2."""

    intercept: Array
    slope: Array
    intercept_variance: Array
    covariance: Array
    slope_variance: Array


def unusable_rows(bounds: Bounds, weights: Array | None) -> Array:
    """The rows with weight that are truncated, or neither exact nor right-censored."""
    unusable = bounds.beyond_right_censoring()
    if bounds.truncated:
        unusable |= bounds.truncated_rows()
    return unusable if weights is None else unusable & (weights > 0)


def fit_quantiles(
    time: Array, event: Array, weights: Array | None, probabilities: Array, generalised: bool
) -> SampleFit:
    """Fit non-negative times of shape (samples, rows). ``solved`` needs two distinct quantiles.

    ``probabilities`` increase, and are shares of the failures rather than of all rows.
    """
    quantiles, end = _read_points(_kaplan_meier(time, event, weights), probabilities)
    line = _generalised_line(quantiles, end) if generalised else _ordinary_line(quantiles)
    log_scale = line.intercept
    sigma = line.slope
    # The delta method takes the line's covariance to (log scale, log shape = -log sigma).
    covariance = (
        sigma * sigma * line.intercept_variance,
        -sigma * line.covariance,
        line.slope_variance,
    )
    log_likelihood = _log_likelihood(time, event, weights, log_scale, sigma)
    solved = (quantiles.time[:, -1] > quantiles.time[:, 0]) & (sigma > 0)
    return SampleFit(log_scale, -np.log(sigma), covariance, log_likelihood, 1, solved)


def _log_likelihood(
    time: Array, event: Array, weights: Array | None, log_scale: Array, sigma: Array
) -> Array:
    """The log hazards of the failures, less the cumulative hazards of all rows.

    With u = log(t / scale), those are (1 / sigma - 1) u - log(sigma * scale) and exp(u / sigma).
    """
    u = np.log(np.maximum(time, _LEAST_TIME))
    u -= log_scale[:, None]
    failures = event.astype(float) if weights is None else event * weights
    total = (1 / sigma - 1) * np.vecdot(failures, u)
    total -= failures.sum(axis=1) * (np.log(sigma) + log_scale)
    u *= 1 / sigma[:, None]
    hazard = np.exp(u, out=u)
    if weights is not None:
        hazard = np.where(weights > 0, hazard * weights, 0)
    return total - hazard.sum(axis=1)


def _sort_keys(time: Array, event: Array) -> Array:
    """Integers that sort by time, with a failure before any censoring that ties with it.

    The bits of a non-negative double, read as an integer, are in the same order as the double.
    Shifting out its sign bit makes room at the other end for a flag, 1 if censored. One key holds
    both, so a plain sort does the work of ``np.lexsort`` and of the look-ups after it.
    """
    return (time.view(np.uint64) << _ONE_BIT) | ~event


def _times_of(keys: Array) -> Array:
    return (keys >> _ONE_BIT).view(float)


def _events_of(keys: Array) -> Array:
    return (keys & _ONE_BIT) == 0


def _two_running_sums(mask: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The running sums of ``mask * first`` and ``mask * second``, after a column of zeros.

    Complex numbers add their two parts separately, so one complex ``cumsum`` makes both sums. It
    costs little more than a real one, in which each addition must wait for the last.
    """
    n_samples, n_rows = mask.shape
    sums = np.zeros((n_samples, n_rows + 1), dtype=complex)
    np.multiply(mask, first + 1j * second, out=sums[:, 1:])
    np.cumsum(sums, axis=1, out=sums)
    return sums.real, sums.imag


def _sums_to_end(values: Array) -> Array:
    """Each column plus all the columns after it."""
    return values[:, ::-1].cumsum(axis=1)[:, ::-1]


def _pick(values: Array, columns: Array) -> Array:
    """Each sample's own columns. The last column stands for any beyond it."""
    samples = np.arange(len(values))[:, None]
    return values[samples, np.minimum(columns, values.shape[1] - 1)]


def _search(rising: Array, levels: Array) -> Array:
    """``np.searchsorted`` for each sample: the first column at which it reaches each level."""
    n_columns = rising.shape[1]
    samples = np.arange(len(rising))[:, None]
    n_below = np.zeros(levels.shape, dtype=np.intp)
    # Bisection: try to advance by each power of two, from the largest down.
    for power in reversed(range(n_columns.bit_length())):
        trial = np.minimum(n_below + 2**power, n_columns)
        n_below = np.where(rising[samples, trial - 1] < levels, trial, n_below)
    return n_below


def _kaplan_meier(time: Array, event: Array, weights: Array | None) -> _Curve:
    """The curves, with one step for each failure. Tied steps add up to the usual single one."""
    if weights is None:
        keys = _sort_keys(time, event)
        keys.sort(axis=1)
        at_risk = np.arange(time.shape[1], 0, -1.0)[None]
        own_share = 1 / at_risk
    else:
        keys = _sort_keys(np.where(weights > 0, time, np.inf), event)
        order = keys.argsort(axis=1)
        keys = np.take_along_axis(keys, order, axis=1)
        weights = np.take_along_axis(weights, order, axis=1)
        at_risk = np.maximum(_sums_to_end(weights), _LEAST_AT_RISK)
        own_share = np.minimum(weights / at_risk, 1)
    # What each row adds if it is a failure.
    hazard_step = np.minimum(-np.log1p(-own_share), _CERTAIN_FAILURE)
    variance_step = own_share / np.maximum(at_risk * (1 - own_share), _LEAST_SURVIVING)
    hazard, variance = _two_running_sums(_events_of(keys), hazard_step, variance_step)
    return _Curve(keys, at_risk, hazard, variance)


def _rounding_slack(total_weight: Array, share_failed: Array) -> Array:
    """How near a probability must be to a level of the curve to count as equal to it.

    This is above the rounding in the running sums, and far below the step that one unit makes.
    """
    return np.minimum(1e-12 + 1e-7 / total_weight, 1e-7) * np.sqrt(share_failed)


def _read_points(curve: _Curve, probabilities: Array) -> tuple[_Points, _Points]:
    """The quantiles of the failures, and the one censoring point after the last failure.

    Under one cut-off these are the paper's points, and Greenwood's variance is its odds / n. The
    censoring point has an infinite hazard if nobody survives.
    """
    final_hazard = curve.hazard[:, -1:]
    share_failed = -np.expm1(-final_hazard)
    q = share_failed * probabilities

    # Where the curve is level at q, the quantile is the middle of that stretch. So find the rows
    # that reach just below and just above q, which are otherwise the same row.
    slack = _rounding_slack(curve.at_risk[:, :1], share_failed)
    levels = np.hstack([-np.log1p(slack - q), -np.log1p(-slack - q), final_hazard])
    rows = _search(curve.hazard[:, 1:], levels)
    below, above, last_failure = np.split(rows, [len(probabilities), -1], axis=1)
    time = (curve.time_at(below) + curve.time_at(above)) / 2

    # Greenwood's sum before the row, and its term for the part of the row's step that reaches q.
    survival_before = np.exp(-_pick(curve.hazard, below))
    part_of_step = (survival_before / (1 - q) - 1) / _pick(curve.at_risk, below)
    quantiles = _Points(time, -np.log1p(-q), _pick(curve.variance, below) + part_of_step)

    # Every survivor of the last failure is known to last until the next censoring time.
    end_hazard = np.where(final_hazard < _CERTAIN_FAILURE, final_hazard, np.inf)
    end = _Points(curve.time_at(last_failure + 1), end_hazard, curve.variance[:, -1:])
    return quantiles, end


def _ordinary_line(points: _Points) -> _Line:
    """Least squares of y = log t on x = log H. Each coefficient is a weighted sum of the y."""
    x = np.log(points.hazard)
    mean_x = x.mean(axis=1, keepdims=True)
    centred = x - mean_x
    slope_weights = centred / np.vecdot(centred, centred)[:, None]
    intercept_weights = 1 / x.shape[1] - mean_x * slope_weights

    y = np.log(points.time)
    origin = y[:, 0]  # measured from here, tied quantiles give a slope of exactly zero
    y = y - origin[:, None]

    # An error e in H moves y by slope * e / H. The errors have independent increments, each of
    # which moves its own point and all later ones.
    increment_variance = np.diff(points.variance, prepend=0)
    on_intercept = _sums_to_end(intercept_weights / points.hazard)
    on_slope = _sums_to_end(slope_weights / points.hazard)
    return _Line(
        intercept=origin + np.vecdot(intercept_weights, y),
        slope=np.vecdot(slope_weights, y),
        intercept_variance=np.vecdot(on_intercept * on_intercept, increment_variance),
        covariance=np.vecdot(on_intercept * on_slope, increment_variance),
        slope_variance=np.vecdot(on_slope * on_slope, increment_variance),
    )


def _with_censoring_point(quantiles: _Points, end: _Points) -> _Points:
    """Append the point. A sample without one repeats its last quantile, which adds nothing."""
    has_survivors = end.hazard < np.inf
    return _Points._make(
        np.hstack([of_quantiles, np.where(has_survivors, of_end, of_quantiles[:, -1:])])
        for of_quantiles, of_end in zip(quantiles, end, strict=True)
    )


def _generalised_line(quantiles: _Points, end: _Points) -> _Line:
    """Generalised least squares of log t on log H, without inverting a covariance matrix.

    Multiplied by H, the line is H log t = intercept * H + slope * H log H. Its errors are then the
    slope times those of H, whose increments are independent. So the differences between successive
    points make a weighted least-squares problem: y = intercept * one + slope * x.
    """
    time, hazard, variance = _with_censoring_point(quantiles, end)
    origin = np.log(time[:, 0])  # as in _ordinary_line
    one = np.diff(hazard, prepend=0)
    x = np.diff(hazard * np.log(hazard), prepend=0)
    y = np.diff(hazard * (np.log(time) - origin[:, None]), prepend=0)
    increment_variance = np.diff(variance, prepend=0)
    weights = np.where(increment_variance > 0, 1 / increment_variance, 0.0)

    weighted_one = weights * one
    total = np.vecdot(weighted_one, one)
    mean_x = np.vecdot(weighted_one, x) / total
    mean_y = np.vecdot(weighted_one, y) / total
    centred = x - mean_x[:, None] * one
    sum_of_squares = np.vecdot(weights * centred, centred)
    slope = np.vecdot(weights * centred, y) / sum_of_squares
    return _Line(
        intercept=origin + mean_y - slope * mean_x,
        slope=slope,
        intercept_variance=1 / total + mean_x * mean_x / sum_of_squares,
        covariance=-mean_x / sum_of_squares,
        slope_variance=1 / sum_of_squares,
    )

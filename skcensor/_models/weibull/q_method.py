"""Jonsson's Q method: a Weibull line through a few quantiles, for each row of a 2-D array."""

from typing import NamedTuple

import numpy as np

from skcensor._models.aft.fast_weibull import SampleFit
from skcensor._utils import Array
from skcensor.target._bounds import Bounds


class _Points(NamedTuple):
    """For each sample and point: the time, the cumulative hazard and its estimate's variance."""

    time: Array
    hazard: Array
    variance: Array


def unusable_rows(bounds: Bounds, weights: Array | None) -> Array:
    """The rows with weight that are truncated, or neither exact nor right-censored."""
    unusable = bounds.beyond_right_censoring()
    if bounds.truncated:
        unusable |= bounds.truncated_rows()
    return unusable if weights is None else unusable & (weights > 0)


def fit_quantiles(
    time: Array, event: Array, weights: Array | None, probabilities: Array, generalised: bool
) -> SampleFit:
    """Fit non-negative times of shape (samples, rows). ``solved`` needs two distinct quantiles."""
    quantiles, end = _read_curve(time, event, weights, probabilities)
    line = _generalised_line(quantiles, end) if generalised else _ordinary_line(quantiles)
    (log_scale, sigma), unit = line
    u = np.log(np.maximum(time, 1e-320))
    u -= log_scale[:, None]
    counted = event.astype(float) if weights is None else event * weights
    total = (1 / sigma - 1) * np.vecdot(counted, u)
    total -= counted.sum(axis=1) * (np.log(sigma) + log_scale)
    hazard = np.exp(np.multiply(u, 1 / sigma[:, None], out=u), out=u)
    total -= (hazard if weights is None else np.where(weights > 0, hazard * weights, 0)).sum(axis=1)
    covariance = (sigma * sigma * unit[0], -sigma * unit[1], unit[2])
    solved = (quantiles.time[:, -1] > quantiles.time[:, 0]) & (sigma > 0)
    return SampleFit(log_scale, -np.log(sigma), covariance, total, 1, solved)


def _read_curve(
    time: Array, event: Array, weights: Array | None, probabilities: Array
) -> tuple[_Points, _Points]:
    """Quantiles of the failures under Kaplan-Meier, and the censoring point after the last.

    Under one cut-off these are the paper's points, and Greenwood's variance is its odds / n.
    """
    n_samples, n = time.shape
    if weights is not None:
        time = np.where(weights > 0, time, np.inf)
    # The bits of a non-negative double sort as it does, so one key puts failures before ties.
    keys = time.view(np.uint64) << np.uint64(1) | ~event
    if weights is None:
        keys.sort(axis=1)
        at_risk = np.arange(n, 0, -1.0)[None]
    else:
        order = keys.argsort(axis=1)
        keys, weights = (np.take_along_axis(values, order, axis=1) for values in (keys, weights))
        at_risk = np.maximum(weights[:, ::-1].cumsum(axis=1)[:, ::-1], 1e-300)
    # One complex running sum carries the cumulative hazard and Greenwood's variance together.
    share = np.minimum((1 if weights is None else weights) / at_risk, 1)
    jumps = np.minimum(-np.log1p(-share), 1e3) + 1j * (
        share / np.maximum(at_risk * (1 - share), 1e-200)
    )
    running = np.zeros((n_samples, n + 1), dtype=complex)
    np.multiply((keys & np.uint64(1)) == 0, jumps, out=running[:, 1:])
    np.cumsum(running, axis=1, out=running)
    hazard, greenwood = running.real, running.imag

    def at(values: Array, index: Array) -> Array:
        return values[np.arange(len(values))[:, None], np.minimum(index, values.shape[1] - 1)]

    def time_at(index: Array) -> Array:
        return (at(keys, index) >> np.uint64(1)).view(float)

    total = hazard[:, -1:]
    reached = -np.expm1(-total)
    q = reached * probabilities
    slack = np.minimum(1e-12 + 1e-7 / at_risk[:, :1], 1e-7) * np.sqrt(reached)
    levels = np.hstack([-np.log1p(slack - q), -np.log1p(-slack - q), total])
    first, second, last = np.split(_search(hazard[:, 1:], levels), [q.shape[1], -1], axis=1)
    before = np.exp(-at(hazard, first))
    variance = at(greenwood, first) + (before / (1 - q) - 1) / at(at_risk, first)
    quantiles = _Points((time_at(first) + time_at(second)) / 2, -np.log1p(-q), variance)
    # Every survivor of the last failure is known to last until the next censoring time.
    end = _Points(time_at(last + 1), np.where(total < 1e3, total, np.inf), greenwood[:, -1:])
    return quantiles, end


def _search(rising: Array, levels: Array) -> Array:
    """The first index in each row at which it reaches each level, by bisection."""
    n = rising.shape[1]
    count, jump = np.zeros(levels.shape, dtype=np.intp), 1 << (n.bit_length() - 1)
    starts = np.arange(len(rising))[:, None]
    while jump:
        probe = np.minimum(count + jump, n)
        count = np.where(rising[starts, probe - 1] < levels, probe, count)
        jump >>= 1
    return count


# Both lines give (intercept, slope), and their covariance entries divided by the slope squared.
_Line = tuple[tuple[Array, Array], tuple[Array, Array, Array]]


def _ordinary_line(points: _Points) -> _Line:
    x, y = np.log(points.hazard), np.log(points.time)
    centred = x - x.mean(axis=1, keepdims=True)
    slope = centred / np.vecdot(centred, centred)[:, None]
    intercept = 1 / x.shape[1] - x.mean(axis=1, keepdims=True) * slope
    # The hazard's errors have independent increments, each of which moves all later points.
    increments = np.diff(points.variance, prepend=0)
    a, b = ((w / points.hazard)[:, ::-1].cumsum(axis=1)[:, ::-1] for w in (intercept, slope))
    unit = (
        np.vecdot(a * a, increments),
        np.vecdot(a * b, increments),
        np.vecdot(b * b, increments),
    )
    origin = y[:, 0]
    y = y - origin[:, None]
    return (origin + np.vecdot(intercept, y), np.vecdot(slope, y)), unit


def _generalised_line(quantiles: _Points, end: _Points) -> _Line:
    # Without survivors there is no censoring point: repeat the last quantile, which adds nothing.
    time, hazard, variance = (
        np.hstack([own, np.where(end.hazard < np.inf, last, own[:, -1:])])
        for own, last in zip(quantiles, end, strict=True)
    )
    origin = np.log(time[:, 0])
    columns = hazard, hazard * np.log(hazard), hazard * (np.log(time) - origin[:, None]), variance
    one, x, y, increments = (np.diff(column, prepend=0) for column in columns)
    weights = np.where(increments > 0, 1 / increments, 0.0)
    total = np.vecdot(weights * one, one)
    mean = np.vecdot(weights * one, x) / total
    centred = x - mean[:, None] * one
    spread = np.vecdot(weights * centred, centred)
    slope = np.vecdot(weights * centred, y) / spread
    intercept = origin + np.vecdot(weights * one, y) / total - slope * mean
    return (intercept, slope), (1 / total + mean * mean / spread, -mean / spread, 1 / spread)

"""The identities that tie a predicted distribution's figures together, however far out."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from skcensor.distributions._predicted import laws_of

HAZARDS = np.array([0.05, 2.0, 14.0, 60.0, 720.0, 1000.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Panels that double in length, in units of the median remaining life.
_EDGES = np.append(0, 2.0 ** np.arange(-3, 4))


def times_at(predicted, hazards):
    """The times, of shape (rows, hazards), at which the cumulative hazard reaches these."""
    with np.errstate(all="ignore"):
        times = laws_of(predicted).time_at(-np.asarray(hazards, dtype=float)[None])
    return times + np.zeros((len(predicted), 1))


def on_grid(method, times):
    """A method at each row's own times. A single row takes them all in one call."""
    if len(times) == 1:
        return method(times[0])
    with np.errstate(all="ignore"):
        return np.diagonal(method(times.ravel()).reshape(len(times), *times.shape)).T


def integral(method, edges):
    """The integral of a method over each row's edges, which have the shape (rows, edges)."""
    half = np.diff(edges)[..., None] / 2
    nodes = edges[:, :-1, None] + half * (_NODES + 1)
    values = on_grid(method, nodes.reshape(len(edges), -1)).reshape(nodes.shape)
    return (values * half) @ _WEIGHTS


def resolved(predicted, times):
    """Which columns are finite, and far enough from an end of the support to have digits."""
    with np.errstate(all="ignore"):
        end = laws_of(predicted).last_time()
        size = np.abs(times)
        return ((size < 1e280) & (end - times > 1e-6 * size + 1e-280)).all(axis=0)


def check_continuous(predicted, hazards=HAZARDS, rtol=1e-6):
    """Returns the cumulative hazards that floating point let it check."""
    times = times_at(predicted, hazards)
    assert (np.diff(np.minimum(times, 1e308)) >= 0).all()
    usable = resolved(predicted, times)
    times = times[:, usable]
    hazards = hazards[usable]
    wanted = np.broadcast_to(hazards, times.shape)
    assert_allclose(on_grid(predicted.cumulative_hazard, times), wanted, rtol=rtol / 100)
    assert_allclose(on_grid(predicted.sf, times), np.exp(-wanted), rtol=rtol, atol=1e-300)
    assert_allclose(on_grid(predicted.cdf, times), -np.expm1(-wanted), rtol=rtol)
    assert_allclose(predicted.ppf(-np.expm1(-hazards[:2])), times[:, :2], rtol=rtol)
    density = np.exp(np.log(on_grid(predicted.hazard, times)) - wanted)
    assert_allclose(on_grid(predicted.pdf, times), density, rtol=rtol, atol=1e-290)

    # One row's remaining lives are the rows of one distribution.
    if len(predicted) == 1:
        _check_remaining(predicted, times[0, 1:], hazards[1:], rtol)
    else:
        for column in 1, -1:
            _check_remaining(predicted, times[:, column], hazards[column], rtol)
    split = predicted.restricted_mean(times[:, 1], paired=True)
    rest = np.exp(-hazards[1]) * predicted.remaining(times[:, 1]).mean()
    with np.errstate(invalid="ignore"):
        assert_allclose(predicted.mean(), split + rest, rtol=rtol, atol=1e-10)
    return hazards


def _check_remaining(predicted, ages, hazards, rtol):
    left = predicted.remaining(ages)
    median = left.median()
    later = predicted.cumulative_hazard(ages + median, paired=True)
    assert_allclose(later - hazards, np.log(2), rtol=rtol)
    assert_allclose(left.sf(median, paired=True), 0.5, rtol=rtol)
    risk = integral(left.hazard, median[:, None] * np.linspace(0, 1, 3))
    assert_allclose(risk.sum(axis=1), np.log(2), rtol=rtol)

    horizon = left.ppf(0.8)
    area = integral(left.sf, horizon[:, None] * _EDGES / _EDGES[-1]).sum(axis=1)
    assert_allclose(left.restricted_mean(horizon, paired=True), area, rtol=rtol)
    assert_allclose(left.mean(), area + 0.2 * left.remaining(horizon).mean(), rtol=rtol)


def check_counts(predicted, hazards=HAZARDS, rtol=1e-6):
    """For one row of whole numbers. Returns the cumulative hazards that it checked."""
    times = times_at(predicted, hazards)
    usable = resolved(predicted, times)
    counts = times[0, usable]
    hazards = hazards[usable]
    assert_array_equal(counts, np.floor(counts))
    reached = predicted.cumulative_hazard(counts)[0]
    before = predicted.cumulative_hazard(counts - 1)[0]
    assert (before <= hazards * (1 + 1e-11)).all() and (hazards <= reached * (1 + 1e-11)).all()
    assert_array_equal(predicted.ppf(-np.expm1(-hazards[:2]))[0], counts[:2])
    assert_allclose(predicted.cdf(counts)[0], -np.expm1(-reached), rtol=rtol)
    hazard = predicted.hazard(counts)[0]
    assert_allclose(hazard, -np.expm1(before - reached), rtol=rtol, atol=1e-9)
    assert_allclose(predicted.pdf(counts)[0], hazard * np.exp(-before), rtol=rtol, atol=1e-290)

    left = predicted.remaining(counts)
    survival = left.sf(np.arange(9))
    assert_allclose(left.restricted_mean(8), survival[:, :8].sum(axis=1), rtol=rtol)
    alive = survival[:, 1] > 0
    rest = survival[alive, 1] * predicted.remaining(counts[alive] + 1).mean()
    assert_allclose(left.mean()[alive], 1 + rest, rtol=rtol)
    split = predicted.restricted_mean(counts) + np.exp(-reached) * left.mean()
    assert_allclose(split[0], predicted.mean()[0], rtol=rtol)
    return hazards

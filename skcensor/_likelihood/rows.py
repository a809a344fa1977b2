"""The censored log-likelihood of each row and its derivatives. Nothing here sees X.

A row's bounds are standardised as ``z = tau * u - eta``, with u the (log) time less an origin.
Derivatives are taken for the change ``z -> b * z + a`` at a = 0 and b = 1. These coordinates are
linear in (location / sigma, 1 / sigma), where the likelihood is concave, and stay well
conditioned however small sigma is.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.distributions._analytic.noise import Jet
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT, Bounds, classify

# The rows of an array of terms: the value, and its derivatives in a, b and the noise's shape q.
A, AA, AB, VALUE, B, BB, Q, AQ, BQ, QQ = range(10)
_SECOND = ((AA, A, A), (AB, A, B), (BB, B, B), (AQ, A, Q), (BQ, B, Q), (QQ, Q, Q))
# Below this width in z, density times width errs less than a difference of tails.
_NARROW = 3e-5


class Sets:
    """The informative rows' bounds on the working scale, sorted by kind.

    ``order`` gives each sorted row's place in the input, and ``spans[kind]`` each kind's slice.
    ``u`` is a row's first finite bound; intervals also have ``u_upper`` and ``width``.
    """

    def __init__(self, lower: Array, upper: Array, kinds: Array, log_time: bool, origin: Any):
        rows = [(kinds == kind).nonzero()[0] for kind in (EXACT, RIGHT, LEFT, INTERVAL)]
        self.order = np.concatenate(rows)
        self.spans, start = [], 0
        for found in rows:
            self.spans.append(slice(start, start + len(found)))
            start += len(found)
        self.u = u = lower.take(self.order)
        if len(rows[LEFT]):
            u[self.spans[LEFT]] = upper[rows[LEFT]]
        intervals, top = self.spans[INTERVAL], upper[rows[INTERVAL]]
        self.width = self.u_upper = top
        if len(top):
            self.width = top - u[intervals]
            if log_time:
                ratio, top = self.width / u[intervals], np.log(top)
                self.width = np.where(ratio < 1, np.log1p(ratio), top - np.log(u[intervals]))
        if log_time:
            np.log(u, out=u)
        origin = part(origin, self.order)
        u -= origin
        if len(top):
            # Adding the width keeps the digits that tell two close bounds apart.
            far = top - part(origin, intervals)
            self.u_upper = np.where(self.width < 1, u[intervals] + self.width, far)

    def without_exact(self) -> "Sets":
        """The censored rows alone."""
        rest, skip = copy(self), self.spans[EXACT].stop
        rest.order, rest.u = self.order[skip:], self.u[skip:]
        rest.spans = [slice(max(span.start - skip, 0), span.stop - skip) for span in self.spans]
        return rest


def row_moments(sets: Sets) -> tuple[Array, Array]:
    """Each row's u and u**2 for the census, an interval counting as uniform."""
    if not len(sets.width):
        return sets.u, sets.u * sets.u
    u, intervals = sets.u.copy(), sets.spans[INTERVAL]
    u[intervals] += sets.width / 2
    square = u * u
    square[intervals] += sets.width**2 / 12
    return u, square


def part(values: Any, rows: Any) -> Any:
    """Some rows of a value that may also be one scalar for all."""
    return values[rows] if isinstance(values, np.ndarray) else values


def blank_terms(family: AnalyticFamily, n_rows: int) -> Array:
    return np.empty((6 if family.concave else 10, n_rows))


def row_terms(sets: Sets, family: AnalyticFamily, eta: Any, tau: Any, q: Any) -> Array:
    """The terms of all rows, as an array of shape (6, rows), or (10, rows) with a free q.

    ``eta``, ``tau`` and ``q`` are scalars, or hold a value for each sorted row.
    """
    z = tau * sets.u - eta
    terms = blank_terms(family, len(z))
    for kind, span in enumerate(sets.spans):
        if span.start == span.stop:
            continue
        out, own_q = terms[:, span], part(q, span)
        if kind == EXACT:
            _density(family, z[span], part(tau, span), own_q, out)
        elif kind == INTERVAL:
            own_tau = part(tau, span)
            z_upper = own_tau * sets.u_upper - part(eta, span)
            _interval(family, z[span], z_upper, sets.width, own_tau, own_q, out)
        else:
            tail = family.noise.log_sf if kind == RIGHT else family.noise.log_cdf
            _lift(tail(z[span], own_q), z[span], out)
    return _tie(terms, q) if family.tied_q else terms


def row_slopes(sets: Sets, family: AnalyticFamily, eta: Array, tau: float) -> Array:
    """The terms A and B alone, for a noise without a shape. It is about twice as quick."""
    if len(sets.width):
        return row_terms(sets, family, eta, tau, None)[[A, B]]
    noise, slopes = family.noise, np.empty((2, len(eta)))
    z = np.subtract(tau * sets.u, eta, out=slopes[1])
    for function, span in zip(
        (noise.log_pdf, noise.log_sf, noise.log_cdf), sets.spans, strict=False
    ):
        if span.start < span.stop:
            slopes[0, span] = function(z[span], None)[1]
    z *= slopes[0]
    z[sets.spans[EXACT]] += 1
    return slopes


def exact_terms(family: AnalyticFamily, z: Array, tau: Any) -> Array:
    """The terms of exact values, for a family without a free q."""
    terms = blank_terms(family, len(z))
    _density(family, z, tau, 1 / tau, terms)
    return _tie(terms, 1 / tau) if family.tied_q else terms


def _lift(jet: Jet, z: Array, out: Array) -> None:
    """Turn derivatives in z into derivatives in a and b."""
    out[VALUE], out[A], out[AA] = jet[:3]
    np.multiply(jet[1], z, out=out[B])
    np.multiply(np.multiply(jet[2], z, out=out[AB]), z, out=out[BB])
    if len(jet) > 3:
        out[Q], out[AQ], out[QQ] = jet[3:]
        np.multiply(jet[4], z, out=out[BQ])


def _tie(terms: Array, q: Any) -> Array:
    """Fold q into b, for a family in which q is sigma and so becomes q / b."""
    terms[B] -= q * terms[Q]
    terms[AB] -= q * terms[AQ]
    terms[BB] += q * (2 * (terms[Q] - terms[BQ]) + q * terms[QQ])
    return terms[:Q]


def _density(family: AnalyticFamily, z: Array, jacobian: Any, q: Any, out: Array) -> None:
    _lift(family.noise.log_pdf(z, q), z, out)
    out[VALUE] += np.log(jacobian)
    out[B] += 1
    out[BB] -= 1


def _interval(
    family: AnalyticFamily, lower: Array, upper: Array, width: Array, tau: Any, q: Any, out: Array
) -> None:
    # Log survival keeps its digits in both tails, until the lower tail underflows.
    beyond = _difference(family.noise.log_sf, lower, upper, q, out)
    if len(rows := (beyond > -1e-200).nonzero()[0]):
        redone = blank_terms(family, len(rows))
        _difference(family.noise.log_cdf, upper[rows], lower[rows], part(q, rows), redone)
        out[:, rows] = redone
    z_width = tau * width
    if len(rows := (z_width < _NARROW).nonzero()[0]):
        redone, z_width = blank_terms(family, len(rows)), z_width[rows]
        _density(family, lower[rows] + z_width / 2, z_width, part(q, rows), redone)
        flat = z_width * (np.abs(redone[A]) + np.sqrt(np.abs(redone[AA]))) < 3 * _NARROW
        out[:, rows[flat]] = redone[:, flat]


def _difference(
    tail: Callable[[Array, Any], Jet], near: Array, far: Array, q: Any, out: Array
) -> Array:
    """Write the terms of log(tail(near) - tail(far)), and return the log tail at ``far``."""
    n, z = len(near), np.concatenate([near, far])
    both = np.empty((len(out), 2 * n))
    _lift(tail(z, np.tile(q, 2) if isinstance(q, np.ndarray) else q), z, both)
    change = both[:, n:] - both[:, :n]
    odds = 1 / np.expm1(np.abs(change[VALUE]))
    if not odds.all():
        change[:, odds == 0] = 0.0  # the far tail is empty, and its derivatives may be infinite
    scaled = change * odds
    np.subtract(both[:, :n], scaled, out=out)
    change += scaled
    for second, first, other in _SECOND if len(out) > Q else _SECOND[:3]:
        out[second] -= scaled[first] * change[other]
    out[VALUE] = both[VALUE, :n] - np.log1p(odds)
    return both[VALUE, n:]


class Rows:
    """Observations ready for the likelihood: their sets, and their truncation windows."""

    def __init__(self, bounds: Bounds, kinds: Array, log_time: bool, origin: Any) -> None:
        # Here a bound on the edge of the row's window is open, as questions of existence need.
        self.sets = Sets(bounds.lower, bounds.upper, kinds, log_time, origin)
        self.truncation: list[Sets] = []
        if bounds.truncated:
            order = self.sets.order
            for lower, upper in (bounds[:2], bounds.window()):
                lower, upper = lower[order], upper[order]
                plain = classify(lower, upper, bounds.floor, np.inf)
                self.truncation.append(Sets(lower, upper, plain, log_time, part(origin, order)))

    def terms(self, family: AnalyticFamily, eta: Any, tau: Any, q: Any) -> Array:
        """The terms of log(P(set) / P(window)) for each sorted row."""
        if not self.truncation:
            return row_terms(self.sets, family, eta, tau, q)
        seen, window = (
            row_terms(sets, family, *(part(value, sets.order) for value in (eta, tau, q)))
            for sets in self.truncation
        )
        terms = np.empty_like(seen)
        terms[:, self.truncation[0].order] = seen
        terms[:, self.truncation[1].order] -= window
        return terms

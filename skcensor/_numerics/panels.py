"""Adaptive integrals and sums in logs, for integrands that would overflow or underflow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcensor._numerics.roots import CellFunction
from skcensor._utils import Array

_PANELS = 2048  # at a time, which bounds the memory
_HALVINGS = 60  # by then a panel is as narrow as floating point allows
_MANY_PANELS = 128  # a cell that needs more at once is chasing its function's rounding noise
_NOISY_TOL = 1e-7  # what such a cell settles for, in each panel
_TOO_MANY_PANELS = 2048
_STEPS = 32  # between the nodes of a panel
_SMOOTH_TERMS = 1e-5  # the largest second difference of log terms that may be sampled


class PanelSums(NamedTuple):
    """The logs of some integrals and of their errors, each of shape (integrands, panels)."""

    logs: Array
    log_errors: Array


def _clenshaw_curtis(steps: int) -> Array:
    """The weights on (0, 1) of the nodes (1 - cos(pi k / steps)) / 2."""
    degrees = np.arange(steps + 1)
    integrals = np.zeros(steps + 1)
    integrals[::2] = 1 / (1 - degrees[::2] ** 2.0)
    return np.linalg.solve(np.cos(np.pi * np.outer(degrees, degrees) / steps), integrals)


_NODES = (1 - np.cos(np.pi * np.arange(_STEPS + 1) / _STEPS)) / 2
_FINE_WEIGHTS = _clenshaw_curtis(_STEPS)
_COARSE_WEIGHTS = _clenshaw_curtis(_STEPS // 2)


def _scaled(logs: Array) -> tuple[Array, Array]:
    """The terms over the largest along the last axis, and the log of that largest."""
    log_unit = np.nan_to_num(logs.max(axis=-1), neginf=0.0)
    return np.exp(logs - log_unit[..., None]), log_unit


def log_integrate_panels(log_function: CellFunction, low: Array, high: Array) -> PanelSums:
    """Integrate over each panel by two nested rules, whose nodes include the panel's ends.

    ``log_function`` maps (panels, nodes) to (integrands, panels, nodes).
    """
    width = high - low
    terms, log_unit = _scaled(log_function(low[:, None] + width[:, None] * _NODES))
    fine = terms @ _FINE_WEIGHTS
    coarse = terms[..., ::2] @ _COARSE_WEIGHTS
    log_unit = log_unit + np.log(width)
    return PanelSums(log_unit + np.log(fine), log_unit + np.log(np.abs(fine - coarse)))


def _extrapolate_to_unit_step(terms: Array, stride: Array) -> tuple[Array, Array]:
    """The trapezoid sum at step 1, over ``stride``, from terms ``stride`` apart; and its error.

    This is Romberg's method: the sum is nearly a polynomial in the square of its step.
    """
    ends = (terms[..., 0] + terms[..., -1]) / 2
    skips = 2 ** np.arange(_STEPS.bit_length())
    table = [skip * (terms[..., ::skip].sum(axis=-1) - ends) for skip in skips]
    squares = skips**2.0
    wanted = stride**-2.0
    for level in range(1, len(skips)):
        coarser = table[-1]
        table = [
            table[at]
            + (table[at] - table[at + 1])
            * ((squares[at] - wanted) / (squares[at + level] - squares[at]))
            for at in range(len(table) - 1)
        ]
    return table[0], np.abs(table[0] - coarser)


def log_sum_panels(log_function: CellFunction, low: Array, high: Array) -> PanelSums:
    """Sum over the whole numbers in each (low, high], from a few of them however many there are.

    ``log_function`` maps (panels, nodes) to (integrands, panels, nodes).
    """
    first = np.floor(low) + 1
    last = np.floor(high)
    stride = np.maximum(np.floor((last - first) / _STEPS), 0)
    # The body is sampled evenly. The head is what the stride leaves over, and is listed.
    head_size = np.where(stride > 0, (last - first) % _STEPS, last - first + 1)
    listed = np.arange(_STEPS)
    head = np.minimum(first[:, None] + listed, last[:, None])
    body = last[:, None] - stride[:, None] * np.arange(_STEPS + 1)
    logs = log_function(np.hstack([head, body]))
    terms, log_unit = _scaled(logs)
    head_sum = np.where(listed < head_size[:, None], terms[..., :_STEPS], 0.0).sum(axis=-1)
    body_terms = np.where(stride[:, None] > 0, terms[..., _STEPS:], 0.0)
    stride = np.maximum(stride, 1)
    trapezoid, error = _extrapolate_to_unit_step(body_terms, stride)
    ends = (body_terms[..., 0] + body_terms[..., -1]) / 2
    total = np.abs(trapezoid + (head_sum + ends) / stride)

    # Terms that alternate, as odd and even counts may, cannot be sampled.
    smooth = np.abs(np.diff(logs[0, :, :3], n=2)[:, 0]) < _SMOOTH_TERMS
    error = np.where(smooth, error, _STEPS * terms.max(axis=-1))
    error = np.where(stride > 1, error, 0.0)
    log_unit = log_unit + np.log(stride)
    return PanelSums(log_unit + np.log(total), log_unit + np.log(error))


def _add_by_cell(log_totals: Array, cells: Array, logs: Array) -> Array:
    log_totals = log_totals.copy()
    for log_total, own in zip(log_totals, logs, strict=True):
        np.logaddexp.at(log_total, cells, own)
    return log_totals


def refine_panels(
    rule: Callable[[Array, Array, Array], PanelSums],
    cells: Array,
    low: Array,
    high: Array,
    log_totals: Array,
    tolerance: Array,
) -> Array:
    """Add panels to the totals of their cells, halving each until its error is small enough.

    ``cells``, ``low`` and ``high`` describe each panel, and are what ``rule`` takes.
    ``log_totals`` has the shape (integrands, cells), and ``tolerance`` is a share of each cell's
    total. A cell that does not settle gets NaN.
    """
    log_totals = log_totals.copy()
    for _ in range(_HALVINGS):
        if not len(cells):
            break
        blocks = [slice(at, at + _PANELS) for at in range(0, len(cells), _PANELS)]
        sums = [rule(cells[block], low[block], high[block]) for block in blocks]
        logs, log_errors = np.concatenate(sums, axis=-1)
        log_guess = _add_by_cell(log_totals, cells, logs)[:, cells]
        crowd = np.bincount(cells)[cells]
        allowed = np.maximum(tolerance[cells], np.where(crowd > _MANY_PANELS, _NOISY_TOL, 0))
        rough = (log_errors > log_guess + np.log(allowed)).any(axis=0)
        log_totals = _add_by_cell(log_totals, cells[~rough], logs[:, ~rough])
        log_totals[:, cells[rough & (crowd > _TOO_MANY_PANELS)]] = np.nan
        rough &= crowd <= _TOO_MANY_PANELS
        middle = low[rough] + (high[rough] - low[rough]) / 2
        cells = np.tile(cells[rough], 2)
        low = np.append(low[rough], middle)
        high = np.append(middle, high[rough])
    log_totals[:, cells] = np.nan
    return log_totals

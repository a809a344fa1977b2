"""Whether the likelihood has a finite, unique maximum, decided from the data.

There is none exactly when some direction of (c, tau) lowers no row's likelihood: it leaves each
exact value's z alone, raises no lower bound's z and lowers no upper bound's. Exact values usually
rule that out, which their Gram matrix shows; otherwise a linear program settles it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize

from skcensor._likelihood.blocks import Block, Data, join_columns, scale_rows
from skcensor._models.causes import SHRINKS
from skcensor._solvers.newton import factorise
from skcensor._utils import Array, dense
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT

_SLACK = 1e-7  # the linear program's own tolerance


def simple_cause(census: Array, latest: Any, earliest: Any, spread: bool, alone: bool) -> Array:
    """The ``Cause`` of what is plain without X, for one sample or along a last axis.

    ``latest`` is the largest lower bound and ``earliest`` the smallest upper bound. ``spread``
    tells whether the spread is estimated, and ``alone`` that there are no covariates.
    """
    weight, total = census[0], census[1]
    one_sided = (weight[EXACT] == 0) & (weight[INTERVAL] == 0)
    falling = total[LEFT] * weight[RIGHT] <= total[RIGHT] * weight[LEFT]
    no_left, no_right = one_sided & (weight[LEFT] == 0), one_sided & (weight[RIGHT] == 0)
    cause = 5 * (one_sided & falling & spread & alone)
    for number, found in (4, (latest <= earliest) & spread), (3, no_right), (2, no_left):
        cause = cause + (number - cause) * found
    return cause - (no_left & no_right)


def extremes(block: Block) -> tuple[float, float]:
    """The largest lower bound and the smallest upper bound."""
    u, spans = block.sets.u, block.sets.spans
    lower = u[: spans[RIGHT].stop], u[spans[INTERVAL]]
    upper = u[spans[EXACT]], u[spans[LEFT]], block.sets.u_upper
    return (
        max((values.max() for values in lower if len(values)), default=-np.inf),
        min((values.min() for values in upper if len(values)), default=np.inf),
    )


def _few_bounds(block: Block) -> Array:
    return np.unique(np.concatenate([block.sets.u, block.sets.u_upper]).round(12))[:3]


def require_three_bounds(data: Data) -> None:
    if len(np.unique(np.concatenate(data.map(_few_bounds)))) < 3:
        raise NoFiniteEstimateError(
            "The rows have only two distinct bounds, which cannot determine three parameters. "
            "Use 'weibull', 'gamma' or 'lognormal'."
        )


class Diagnosis(NamedTuple):
    """Positions in theta that the data do not pin down."""

    collinear: Array  # part of a linear dependence
    dropped: Array  # those of them to hold at zero, so that the rest have one maximum
    infinite: Array  # running off to infinity
    runaway: Array  # those of them to leave out of the covariance, so that the rest have one


def diagnose(data: Data, unit: float, spread: bool) -> Diagnosis:
    """Find dependent columns and infinite coefficients; raise if the spread shrinks to zero.

    ``unit`` is the rough spread of the working times.
    """
    frame = data.frame
    s = frame.spread
    line_fits = NoFiniteEstimateError(
        f"One regression line passes through every exact value and every interval, {SHRINKS}. "
        f"There are too few events for {frame.n_features} columns: set alpha above 0 in "
        "WeibullAFT or AFTRegressor, or use fewer columns."
    )
    if spread and data.n_rows <= s and _rows_are_independent(data):
        raise line_fits
    whole = data.sum(_gram, unit, (EXACT, RIGHT, LEFT, INTERVAL), [])
    collinear, dropped = _dependence(data, whole)
    kept = np.setdiff1d(np.arange(s), dropped)
    if spread:
        flat = _null_space(data.sum(_gram, unit, (EXACT,), []), np.append(kept, s))
        if flat[s] @ flat[s] > _SLACK**2 and _direction(data, unit, flat, None) is not None:
            raise line_fits
    flat = _null_space(data.sum(_gram, unit, (EXACT, INTERVAL), []), kept)
    directions: list[Array] = []
    while flat.shape[1] > len(directions):
        if (found := _direction(data, unit, flat, directions)) is None:
            break
        directions.append(found)
    if not directions:
        return Diagnosis(collinear, dropped, dropped[:0], dropped[:0])
    # Those directions make some rows certain; what the others leave open is infinite.
    rest = data.sum(_gram, unit, (EXACT, RIGHT, LEFT, INTERVAL), directions)
    if rest[0, 0] == 0:
        raise NoFiniteEstimateError(
            "The columns separate the left-censored rows from the right-censored ones perfectly, "
            "so no coefficient is finite. Set alpha above 0 in WeibullAFT or AFTRegressor."
        )
    if len(dropped):
        # Of a full set of dummies, drop a group with events, so that only the others are infinite.
        varying = rest.diagonal() - rest[0] ** 2 / rest[0, 0] > 1e-9 * whole.diagonal()
        dropped = _dependence(data, whole, favoured=varying)[1]
    return Diagnosis(collinear, dropped, *_dependence(data, rest, dropped, intercept=True))


def _rows_are_independent(data: Data) -> bool:
    """Whether the columns can fit any values at all; quick when there are few rows."""
    rows = np.vstack([dense(X) for X in data.map(Block.design)])
    return factorise(1 + rows @ rows.T)[1] > 1e-8


def _dependence(
    data: Data, gram: Array, held: Any = (), intercept: bool = False, favoured: Array | None = None
) -> tuple[Array, Array]:
    """Positions in theta whose columns are linearly dependent, and enough of them to drop."""
    frame = data.frame
    s = frame.spread
    shape_slopes = np.arange(frame.shape_slopes.start, frame.shape_slopes.stop)
    involved, dropped = [], []
    for columns, positions in (
        (np.arange(s), np.arange(s)),
        (np.append(0, frame.shape_columns + 1), np.append(s, shape_slopes)),
    ):
        open_ = ~np.isin(positions, held) | (columns == 0)
        columns, positions = columns[open_], positions[open_]
        null = _null_space(gram, columns)
        if not null.shape[1]:
            continue
        loose = np.linalg.norm(null[columns], axis=1) > 1e-6
        # The public intercept is the value at X = 0, not at the working centre.
        offset = frame.centre / frame.scale / frame.reach
        loose[0] = intercept and np.abs(null[0] - offset @ null[1:s]).max() > 1e-6 * (
            1 + (np.abs(offset) @ np.abs(null[1:s])).max()
        )
        # Never drop the constant, and drop the later of two equal columns.
        preference = (columns > 0) * (1 + 1e-6 * np.arange(len(columns)))
        if favoured is not None:
            preference *= np.where(favoured[columns], 1, 1e-3)
        pivots = linalg.qr(null[columns].T * preference, mode="r", pivoting=True)[1]
        involved += positions[loose].tolist()
        dropped += positions[pivots[: null.shape[1]]].tolist()
    return np.array(involved, dtype=np.intp), np.array(dropped, dtype=np.intp)


def _null_space(gram: Array, columns: Array) -> Array:
    """An orthonormal basis of the null space of some columns, with zeros for the others."""
    own = gram[columns[:, None], columns]
    scale = np.sqrt(own.diagonal())
    scale[scale == 0] = 1.0
    values, vectors = np.linalg.eigh(own / scale / scale[:, None])
    null = vectors[:, values <= 5e-14 * values[-1]] / scale[:, None]
    basis = np.zeros((len(gram), null.shape[1]))
    basis[columns] = np.linalg.qr(null)[0]
    return basis


def _lines(block: Block, unit: float) -> tuple[Any, Array]:
    """A row [1, x, -u] for each bound, and its kind. Intervals' upper bounds come last.

    The rows of upper bounds are negated, so a direction harms no censored row when its product
    with all of them is at least zero.
    """
    sets = block.sets
    n, intervals = len(sets.u), sets.spans[INTERVAL]
    rows = np.concatenate([np.arange(n), np.arange(intervals.start, n)])
    kinds = np.repeat(np.arange(4), [span.stop - span.start for span in sets.spans])[rows]
    u = np.concatenate([sets.u, sets.u_upper])[:, None]
    X = block.design()[rows]
    if block.frame.in_place:
        X = X / block.frame.reach
    upper = (kinds == LEFT) | (np.arange(len(rows)) >= n)
    return scale_rows(join_columns([np.ones_like(u), X, -u / unit]), 1.0 - 2 * upper), kinds


def _undecided(lines: Any, directions: list[Array]) -> Array:
    """The rows that none of the directions drives to certainty."""
    mask = np.ones(lines.shape[0], dtype=bool)
    for direction in directions:
        mask &= lines @ direction <= 10 * _SLACK
    return mask


def _gram(block: Block, unit: float, kinds: tuple[int, ...], directions: list[Array]) -> Array:
    lines, found = _lines(block, unit)
    lines = lines[np.isin(found, kinds) & _undecided(lines, directions)]
    return dense(lines.T @ lines)


def _line_sum(block: Block, unit: float, directions: list[Array]) -> Array:
    lines, _ = _lines(block, unit)
    return _undecided(lines, directions).astype(float) @ lines


def _worst_lines(block: Block, unit: float, basis: Array, direction: Array) -> Array:
    """The constraints that a direction breaks most, in the coordinates of ``basis``."""
    lines, kinds = _lines(block, unit)
    margin = np.where(kinds == EXACT, 0.0, lines @ direction)
    worst = np.argsort(margin)[: min((margin < -3 * _SLACK).sum(), 50 + 5 * basis.shape[1])]
    return lines[worst] @ basis


def _direction(data: Data, unit: float, basis: Array, known: list[Array] | None) -> Array | None:
    """A direction within ``basis`` that harms no row, or None.

    It must raise tau if ``known`` is None, and otherwise help a row that the known directions do
    not. Constraints are added as they are broken, so the program stays small.
    """
    goal = basis[-1] if known is None else data.sum(_line_sum, unit, known) @ basis
    constraints = np.zeros((1, basis.shape[1]))
    for _ in range(1000):
        best = optimize.linprog(-goal, -constraints, np.zeros(len(constraints)), bounds=(-1, 1))
        if best.status != 0 or -best.fun < 100 * _SLACK:
            return None
        direction = basis @ best.x
        broken = np.vstack(data.map(_worst_lines, unit, basis, direction))
        if not len(broken):
            return direction
        constraints = np.vstack([constraints, broken])
    return None

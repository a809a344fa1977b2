"""Whether the likelihood has a finite, unique maximum, decided from the data.

There is none exactly when some direction of (c, tau) lowers no row's likelihood: it leaves each
exact value's z alone, raises no lower bound's z and lowers no upper bound's. Exact values usually
rule that out, which their Gram matrix shows; otherwise a linear program settles it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from skcensor._likelihood.blocks import Block, Data
from skcensor._likelihood.census import Census
from skcensor._likelihood.matrices import join_columns, scale_rows
from skcensor._likelihood.scaling import NO_COLUMNS
from skcensor._models.aft.dependence import ColumnAlgebra
from skcensor._models.obstacles import SHRINKS, Obstacle
from skcensor._solvers.elimination import is_worth_sparse
from skcensor._solvers.newton import Step, factorise
from skcensor._utils import Array, dense
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._bounds import EXACT, INTERVAL, LEFT, RIGHT

_ALL_KINDS = (EXACT, RIGHT, LEFT, INTERVAL)
_SLACK = 1e-7  # the linear program's own tolerance
# Margins over that tolerance, for a direction's product with a line and with the goal.
_BROKEN = 3 * _SLACK
_HELPED = 10 * _SLACK
_LEAST_GOAL = 100 * _SLACK
_MOST_PROGRAMS = 1000  # in the search for one direction
_DISTINCT_DIGITS = 12  # bounds that agree to these are one
_INDEPENDENT_PIVOT = 1e-8
_ROUNDED_PIVOT = 1e-5  # float32 rounding leaves less, even in columns 10,000 spreads from zero
_VARYING = 1e-9  # the least share of its sum of squares that a column keeps about its mean


def simple_obstacle(census: Census, spread_is_free: bool, alone: bool) -> Array:
    """The ``Obstacle`` of what is plain without X, for one sample or along a last axis.

    ``alone`` tells that there are no covariates and no truncation.
    """
    weight = census.weight
    one_sided = (weight[EXACT] == 0) & (weight[INTERVAL] == 0)
    one_value = (census.latest_lower <= census.earliest_upper) & spread_is_free
    if not np.count_nonzero(one_sided | one_value):
        return np.zeros(one_sided.shape, dtype=int)

    no_left = one_sided & (weight[LEFT] == 0)
    no_right = one_sided & (weight[RIGHT] == 0)
    # The mean u of the left-censored rows is not above that of the right-censored ones.
    falling = census.total[LEFT] * weight[RIGHT] <= census.total[RIGHT] * weight[LEFT]
    first_that_holds = {
        Obstacle.NO_INFORMATION: no_left & no_right,
        Obstacle.NO_EVENTS: no_left,
        Obstacle.ALL_LEFT_CENSORED: no_right,
        Obstacle.ONE_VALUE: one_value,
        Obstacle.SHARE_DOES_NOT_RISE: one_sided & falling & spread_is_free & alone,
    }
    return np.select(list(first_that_holds.values()), list(first_that_holds), Obstacle.NONE)


def rule_out_obstacles(census: Census, spread_is_free: bool, alone: bool) -> None:
    """Raise the error of any ``simple_obstacle`` of one sample."""
    obstacle = simple_obstacle(census, spread_is_free, alone)
    if obstacle:
        raise Obstacle(int(obstacle)).error()


def require_three_bounds(data: Data) -> None:
    if len(np.unique(np.concatenate(data.map(_few_bounds)))) < 3:
        raise NoFiniteEstimateError(
            "The rows have only two distinct bounds, which cannot determine three parameters. "
            "Use 'weibull', 'gamma' or 'lognormal'."
        )


def _few_bounds(block: Block) -> Array:
    bounds = np.concatenate([block.sets.u, block.sets.u_upper])
    return np.unique(bounds.round(_DISTINCT_DIGITS))[:3]


def may_be_collinear(data: Data, step: Step) -> bool:
    """Whether the Hessian is singular, or would be but for rounding in float32 columns."""
    if step.singular or step.least_pivot > _ROUNDED_PIVOT or not data.scaling.n_features:
        return step.singular
    return bool(np.any(data.map(Block.single_precision_rounding)))


class Diagnosis(NamedTuple):
    """Positions in theta that the data do not pin down."""

    collinear: Array = NO_COLUMNS  # part of a linear dependence
    dropped: Array = NO_COLUMNS  # those of them to hold at zero, so that the rest have one maximum
    infinite: Array = NO_COLUMNS  # running off to infinity
    runaway: Array = NO_COLUMNS  # those of them to leave out of the covariance
    open_steps: Array | None = None  # as ``ColumnAlgebra.open_steps`` gives them


def diagnose(
    data: Data, unit: float, spread_is_free: bool, size: int, known: Array = NO_COLUMNS
) -> Diagnosis:
    """Find dependent columns and infinite coefficients; raise if the spread shrinks to zero.

    ``unit`` is the rough spread of the working times, and ``size`` the length of theta.
    ``known`` has the positions of coefficients that are fixed.
    """
    n_features = data.scaling.n_features
    tau = 1 + n_features  # its position, after the intercept and the coefficients
    line_fits = NoFiniteEstimateError(
        f"One regression line passes through every exact value and every interval, {SHRINKS}. "
        f"There are too few events for {n_features - len(known)} columns: use fewer, or a "
        "regression with alpha above 0."
    )
    few_rows = data.n_rows <= 1 + n_features
    if spread_is_free and few_rows and not len(known) and _rows_are_independent(data):
        raise line_fits
    whole = data.sum(_gram, unit, _ALL_KINDS, [])
    algebra = ColumnAlgebra(data, known)
    collinear, dropped = algebra.dependence(whole)
    kept = np.setdiff1d(algebra.location, dropped)
    if spread_is_free:
        flat = algebra.null_space(data.sum(_gram, unit, (EXACT,), []), np.append(kept, tau))
        can_move_tau = flat[tau] @ flat[tau] > _SLACK**2
        if can_move_tau and _direction(data, unit, flat, None) is not None:
            raise line_fits

    flat = algebra.null_space(data.sum(_gram, unit, (EXACT, INTERVAL), []), kept)
    directions = _endless_directions(data, unit, flat)
    if not directions:
        return Diagnosis(collinear, dropped, open_steps=algebra.open_steps(whole, size))
    # Those directions make some rows certain; what the others leave open is infinite.
    rest = data.sum(_gram, unit, _ALL_KINDS, directions)
    rows_left = rest[0, 0]
    if rows_left == 0:
        raise NoFiniteEstimateError(
            "The columns separate the left-censored rows from the right-censored ones perfectly, "
            "so no coefficient is finite. Use a regression with alpha above 0."
        )
    if len(dropped):
        # Of a full set of dummies, drop a group with events, so that only the others are infinite.
        totals = dense(rest[[0]]).ravel()
        varying = rest.diagonal() - totals**2 / rows_left > _VARYING * whole.diagonal()
        _, dropped = algebra.dependence(whole, favoured=varying)
    infinite, runaway = algebra.dependence(rest, held=dropped, intercept=True)
    return Diagnosis(collinear, dropped, infinite, runaway, algebra.open_steps(rest, size))


def _endless_directions(data: Data, unit: float, flat: Array) -> list[Array]:
    """Directions within the basis ``flat`` along which the likelihood rises for ever."""
    directions: list[Array] = []
    while len(directions) < flat.shape[1]:
        found = _direction(data, unit, flat, directions)
        if found is None:
            break
        directions.append(found)
    return directions


def _rows_are_independent(data: Data) -> bool:
    """Whether the columns can fit any values at all; quick when there are few rows."""
    rows = np.vstack([dense(X) for X in data.map(Block.design)])
    _, least_pivot = factorise(1 + rows @ rows.T)
    return least_pivot > _INDEPENDENT_PIVOT


def _lines(block: Block, unit: float) -> tuple[Any, Array]:
    """A row [1, x, -u] for each bound, and its kind. Intervals' upper bounds come last.

    The rows of upper bounds are negated, so a direction harms no censored row when its product
    with all of them is at least zero.
    """
    sets = block.sets
    n = len(sets.u)
    rows = np.concatenate([np.arange(n), np.arange(sets.spans[INTERVAL].start, n)])
    kinds = np.repeat(_ALL_KINDS, [span.stop - span.start for span in sets.spans])[rows]
    u = np.concatenate([sets.u, sets.u_upper])[:, None]
    X = block.design()[rows]
    if block.scaling.in_place:
        X = X / block.scaling.reach
    upper = (kinds == LEFT) | (np.arange(len(rows)) >= n)
    signs = np.where(upper, -1.0, 1.0)
    return scale_rows(join_columns([np.ones_like(u), X, -u / unit]), signs), kinds


def _undecided(lines: Any, directions: list[Array]) -> Array:
    """The rows that none of the directions drives to certainty."""
    mask = np.ones(lines.shape[0], dtype=bool)
    for direction in directions:
        mask &= lines @ direction <= _HELPED
    return mask


def _gram(block: Block, unit: float, kinds: tuple[int, ...], directions: list[Array]) -> Any:
    """The Gram matrix of the lines of these kinds that the directions leave undecided."""
    lines, own_kinds = _lines(block, unit)
    lines = lines[np.isin(own_kinds, kinds) & _undecided(lines, directions)]
    gram = lines.T @ lines
    return gram.tocsr() if is_worth_sparse(gram) else dense(gram)


def _line_sum(block: Block, unit: float, directions: list[Array]) -> Array:
    lines, _ = _lines(block, unit)
    return _undecided(lines, directions).astype(float) @ lines


def _worst_lines(block: Block, unit: float, basis: Array, direction: Array) -> Array:
    """The constraints that a direction breaks most, in the coordinates of ``basis``."""
    lines, kinds = _lines(block, unit)
    margin = np.where(kinds == EXACT, 0.0, lines @ direction)
    n_broken = np.count_nonzero(margin < -_BROKEN)
    worst = np.argsort(margin)[: min(n_broken, 50 + 5 * basis.shape[1])]
    return lines[worst] @ basis


def _direction(data: Data, unit: float, basis: Array, found: list[Array] | None) -> Array | None:
    """A direction within ``basis`` that harms no row, or None.

    It must raise tau if ``found`` is None, and otherwise help a row that those directions do not.
    Constraints are added as they are broken, so the program stays small.
    """
    goal = basis[-1] if found is None else data.sum(_line_sum, unit, found) @ basis
    constraints = np.zeros((1, basis.shape[1]))
    for _ in range(_MOST_PROGRAMS):
        best = optimize.linprog(-goal, -constraints, np.zeros(len(constraints)), bounds=(-1, 1))
        if best.status != 0 or -best.fun < _LEAST_GOAL:
            return None
        direction = basis @ best.x
        broken = np.vstack(data.map(_worst_lines, unit, basis, direction))
        if not len(broken):
            return direction
        constraints = np.vstack([constraints, broken])
    return None

"""Centring and scaling the (log) times and the columns of X, so that no unit matters."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skcensor._utils import Array, dense
from skcensor.target._bounds import Bounds

NO_COLUMNS = np.empty(0, dtype=np.intp)
_SURVEYED_ROWS = 128
_ROUNDING_STEPS = 4  # a column that varies by no more of its last digit is a constant
_SINGLE_EPS = float(np.finfo(np.float32).eps)
_SINGLE_WHOLE_NUMBERS = 2**24  # float32 holds each one up to this
# A column can be used unscaled if its centre is within so many reaches of zero, and its reach
# within so many powers of ten of 1.
_HARMLESS_OFFSET = 4
_HARMLESS_DECADES = 50


class Offset(NamedTuple):
    """Columns of X whose coefficients are known."""

    columns: Array
    values: Array


NO_OFFSET = Offset(NO_COLUMNS, np.empty(0))


class Survey(NamedTuple):
    """Typical values of the data: rough ones serve, since Newton's method is affine invariant."""

    origin: float  # of the (log) times
    centre: Array  # (columns,)
    reach: Array  # (columns,), how far each strays from its centre; zero for a constant


def survey(X: Any, bounds: Bounds, weights: Array | None, shape_columns: Array) -> Survey:
    """Look at a few evenly spaced rows that have weight.

    ``shape_columns`` act on a shape as well. A penalty takes the shape at their centre, which
    therefore must not depend on the order of the rows: they are measured on all of them.
    """
    rows = _spaced_rows(len(bounds.lower), weights)
    times = np.concatenate([bounds.lower[rows], bounds.upper[rows]])
    times = np.sort(times[(times > bounds.floor) & (times < np.inf)])
    middle = times[len(times) // 2] if len(times) else 1.0
    origin = float(np.log(middle) if bounds.floor == 0 else middle)
    if X is None:
        return Survey(origin, np.empty(0), np.empty(0))

    sample = np.sort(np.asarray(dense(X[rows]), dtype=float), axis=0)
    centre = sample[len(sample) // 2].copy()
    if len(shape_columns):
        centre[shape_columns] = np.average(dense(X[:, shape_columns]), axis=0, weights=weights)
    reach = np.maximum(sample[-1] - centre, centre - sample[0])

    needs_all_rows = reach <= _ROUNDING_STEPS * _SINGLE_EPS * np.abs(centre)
    needs_all_rows[shape_columns] = True
    if np.count_nonzero(needs_all_rows):
        bottom, top = _column_ranges(X, weights)
        reach = np.where(needs_all_rows, np.maximum(top - centre, centre - bottom), reach)
        reach[is_only_rounding(reach, centre, np.vstack([sample, top, bottom]))] = 0.0
    return Survey(origin, centre, reach)


def is_only_rounding(reach: Array, centre: Array, sample: Array) -> Array:
    """Which columns are constant but for their last digits, as shares summed to one are."""
    rounding = np.maximum(single_precision_rounding(sample), np.finfo(float).eps * np.abs(centre))
    return reach <= _ROUNDING_STEPS * rounding


def survey_all_rows(X: Any, bounds: Bounds, weights: Array | None) -> Survey:
    """As ``survey``, from the columns' means and ranges: a few rows of a wide X are too many."""
    shares = np.ones(X.shape[0]) if weights is None else weights
    shares = shares / shares.sum()
    # einsum converts a float32 X a little at a time.
    centre = shares @ X if X.dtype == float else np.einsum("i,ij->j", shares, X)
    bottom, top = _column_ranges(X, weights)
    reach = np.maximum(top - centre, centre - bottom)
    reach[top - bottom <= 2 * _ROUNDING_STEPS * np.finfo(float).eps * np.abs(centre)] = 0.0
    return Survey(survey(None, bounds, weights, NO_COLUMNS).origin, centre, reach)


def _column_ranges(X: Any, weights: Array | None) -> tuple[Array, Array]:
    """Each column's least and greatest value, in the rows that have weight."""
    if weights is not None and not weights.all():
        if sparse.issparse(X):
            return _column_ranges(X[weights > 0], None)
        counts = (weights > 0)[:, None]  # a mask spares a copy of X
        bottom = X.min(axis=0, where=counts, initial=np.inf)
        top = X.max(axis=0, where=counts, initial=-np.inf)
        return bottom, top
    return dense(X.min(axis=0)).ravel(), dense(X.max(axis=0)).ravel()


def single_precision_rounding(sample: Array) -> Array:
    """The last digit of each column that has been rounded to float32; zero for the others.

    The values tell, and not their type: a table of mixed types has already become float64.
    """
    largest = np.abs(sample).max(axis=0, initial=0)
    is_single = (sample == sample.astype(np.float32)).all(axis=0)
    is_exact = (sample == sample.round()).all(axis=0) & (largest <= _SINGLE_WHOLE_NUMBERS)
    return np.where(is_single & ~is_exact, _SINGLE_EPS * largest, 0.0)


def _spaced_rows(n_rows: int, weights: Array | None) -> Any:
    if weights is None:
        return slice(None, None, n_rows // _SURVEYED_ROWS + 1)
    (rows,) = weights.nonzero()
    return rows[:: len(rows) // _SURVEYED_ROWS + 1]


class Scaling:
    """The working values: ``u = (log) time - origin`` and ``x = (X - centre) / scale``.

    With ``avoid_copies``, X is used as it lies, ``in_place``, unless its offsets or units would
    cost digits. ``reach`` is how far each column of x strays. The known effects in ``offset``,
    about their columns' centres, are taken off u too.
    """

    def __init__(
        self, typical: Survey, shape_columns: Array, avoid_copies: bool, offset: Offset = NO_OFFSET
    ) -> None:
        self.offset = offset
        self.origin = typical.origin
        self.shape_columns = shape_columns
        self.n_features = len(typical.centre)
        varies = typical.reach > 0
        reach = np.where(varies, typical.reach, 1.0)
        self.in_place = (
            avoid_copies
            and not len(shape_columns)
            and bool((np.abs(typical.centre) <= _HARMLESS_OFFSET * typical.reach).all())
            and bool((np.abs(np.log10(reach)) < _HARMLESS_DECADES).all())
        )
        self.centre = np.zeros(self.n_features) if self.in_place else typical.centre
        self.scale = np.ones(self.n_features) if self.in_place else reach
        self.reach = reach / self.scale
        self.factor = varies / self.scale  # a constant column becomes exactly zero

    def origins(self, X: Any) -> Any:
        """What is taken off each row's (log) time; one number unless there is an offset."""
        columns, values = self.offset
        if not len(columns):
            return self.origin
        return self.origin + (dense(X[:, columns]) - self.centre[columns]) @ values

    def standardise(self, X: Any) -> Any:
        if not sparse.issparse(X):
            return (X - self.centre) * self.factor
        # A column with a centre other than zero is mostly filled already.
        ones = sparse.csr_array(np.ones((X.shape[0], 1)))
        shifted = sparse.csr_array(X) - ones @ sparse.csr_array(self.centre[None])
        return shifted @ sparse.diags_array(self.factor)

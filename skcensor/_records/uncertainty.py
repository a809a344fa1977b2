"""The covariance of a fit's parameters, and its root."""

from typing import NamedTuple, Self

import numpy as np

from skcensor._utils import Array

_MOST_WRITTEN_OUT = 1000  # parameters, in a covariance that is all NaN


def no_covariance(size: int) -> Array:
    """A read-only square of NaN that takes no memory."""
    return np.broadcast_to(np.nan, (size, size))


def is_no_covariance(covariance: Array) -> bool:
    return covariance.size > 1 and not any(covariance.strides)


def _square_of_large(root: Array) -> Array:
    """``root @ root.T``. One-hot levels give axes with one entry, which touch only the diagonal."""
    is_lone = np.count_nonzero(root, axis=0) == 1
    shared = root[:, ~is_lone]
    square = shared @ shared.T
    np.fill_diagonal(square, np.vecdot(root, root))
    return square


class Uncertainty(NamedTuple):
    """The sampling errors of k parameters. NaN stands where there are none.

    ``root @ root.T`` is the covariance of their positions on the whole line (``Range.to_line``).
    The root keeps its digits when columns of X are far from zero. It is finite for coefficients
    that are not identified too, so that the predictions that are identified have errors.
    """

    root: Array  # (k, axes)
    covariance: Array  # (k, k), of the parameters themselves
    standard_errors: Array  # (k,)

    @classmethod
    def from_root(cls, root: Array, slopes: Array, unidentified: Array | None = None) -> Self:
        """``slopes`` is ``Range.slope`` at the estimates, and ``unidentified`` is a mask."""
        is_large = len(root) > _MOST_WRITTEN_OUT
        if is_large and np.isnan(root).all():
            return cls(root, no_covariance(len(root)), np.full(len(root), np.nan))
        square = _square_of_large(root) if is_large else root @ root.T
        covariance = square * slopes * slopes[:, None]
        # An error can be within floating point where its square is not.
        errors = np.sqrt(np.vecdot(root, root)) * slopes
        if unidentified is not None:
            covariance[unidentified] = np.nan
            covariance[:, unidentified] = np.nan
            errors[unidentified] = np.nan
        return cls(root, covariance, errors)

    @classmethod
    @np.errstate(all="ignore")
    def from_covariance(cls, covariance: Array, slopes: Array) -> Self:
        """As ``from_root``. There is no root unless the whole covariance is finite."""
        errors = np.sqrt(covariance.diagonal())
        if not np.isfinite(covariance).all():
            return cls(np.full((len(errors), 1), np.nan), covariance, errors)
        divisor = np.where(errors > 0, errors, 1.0)
        variances, axes = np.linalg.eigh(covariance / divisor / divisor[:, None])
        line_errors = np.where(errors > 0, errors / slopes, 0.0)
        root = line_errors[:, None] * (axes * np.sqrt(np.abs(variances)))
        return cls(root[:, root.any(axis=0)], covariance, errors)

    def line_errors(self) -> Array:
        """The errors on the whole line. A coefficient that the fit held in place has zero."""
        return np.linalg.norm(self.root, axis=1)

    def unidentified(self) -> Array:
        """Which coefficients are redundant or infinite."""
        return np.isnan(self.standard_errors) & np.isfinite(self.line_errors())

    def held(self) -> Array:
        """Those of them that the fit held in place: one for each direction that is open."""
        return self.unidentified() & (self.line_errors() == 0)

"""The parameters of a regression that the user has fixed. They are not among its ``params``."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skcensor._likelihood.scaling import NO_OFFSET, Offset
from skcensor._records.record import Coefficients, FitRecord
from skcensor._utils import Array


class Fixed(NamedTuple):
    values: dict[int | str, float]  # by the position of a column, or the name of a shape
    names: list[str]  # of those parameters, in the same order

    def offset(self) -> Offset:
        """The coefficients among them."""
        columns = [key for key in self.values if isinstance(key, int)]
        if not columns:
            return NO_OFFSET
        return Offset(np.array(columns), np.array([self.values[key] for key in columns]))

    def fields(self) -> dict[str, Any]:
        """As a record stores them."""
        return {"fixed": dict(self.values), "fixed_names": list(self.names)}


NOTHING_FIXED = Fixed({}, [])


def without_fixed(groups: dict[str, Coefficients], is_free: Array) -> dict[str, Coefficients]:
    """The groups once only the parameters in the mask are left. No intercept is ever fixed."""
    places = is_free.cumsum() - 1
    left = {}
    for name, (positions, columns, effect, intercept) in groups.items():
        kept = is_free[positions]
        intercept = None if intercept is None else int(places[intercept])
        left[name] = Coefficients(places[positions[kept]], columns[kept], effect, intercept)
    return left


@dataclass(kw_only=True, eq=False)
class RegressionRecord(FitRecord):
    """A record that may have fixed parameters, as ``Fixed`` has them."""

    fixed: dict[int | str, float] = field(default_factory=dict)
    fixed_names: list[str] = field(default_factory=list)

    @property
    def offset(self) -> Offset:
        return Fixed(self.fixed, self.fixed_names).offset()

    @property
    def n_features(self) -> int:
        """The number of columns, whether their coefficients are free or fixed."""
        n_fixed = len(self.offset.columns) if self.fixed else 0
        return self.n_coefficients + n_fixed

    def refit_settings(self) -> dict[str, Any]:
        # By position, since the other rows may come without the names of their columns.
        return {"fixed": dict(self.fixed)} if self.fixed else {}

    def allows_coefficients_of(self, smaller: FitRecord) -> bool:
        """Whether the two fits' fixed coefficients let the other be a special case of this."""
        own = _fixed_coefficients(self)
        theirs = _fixed_coefficients(smaller)
        # A value other than zero means the same only if it acts on the same thing.
        comparable = _effect(self) == _effect(smaller)
        for name, value in own.items():
            # A column that a model lacks has a coefficient of zero.
            if name in smaller.names or theirs.get(name, 0.0) != value:
                return False
            if value and not comparable:
                return False
        return all(name in own or name in self.names for name, value in theirs.items() if value)


def _fixed_coefficients(record: FitRecord) -> dict[str, float]:
    pairs = zip(
        getattr(record, "fixed_names", []), getattr(record, "fixed", {}).items(), strict=True
    )
    return {name: value for name, (key, value) in pairs if isinstance(key, int)}


def _effect(record: FitRecord) -> str | None:
    return None if record.coefficients is None else record.coefficients.effect

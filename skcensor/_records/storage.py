"""A record as plain data, so that a pickle names no private class and outlives refactoring."""

from typing import Any

from skcensor._ranges import Range
from skcensor._records.aft import AFTRecord
from skcensor._records.catalogue import CatalogueRecord
from skcensor._records.competing import CompetingRecord
from skcensor._records.cure import CureRecord
from skcensor._records.mixture import MixtureRecord
from skcensor._records.record import Coefficients, FitRecord
from skcensor._records.spline import SplineRecord
from skcensor._records.uncertainty import Uncertainty

# Users' files hold these keys, the records' field names, and the names of families and effects.
# Never change one without a migration; a field that is added needs a default.
_KINDS: dict[str, type[FitRecord]] = {
    "aft": AFTRecord,
    "catalogue": CatalogueRecord,
    "competing": CompetingRecord,
    "cure": CureRecord,
    "mixture": MixtureRecord,
    "spline": SplineRecord,
}
_KEYS = {kind: key for key, kind in _KINDS.items()}


def to_stored(record: FitRecord) -> dict[str, Any]:
    """The record's fields. One from outside the package is stored under its own class."""
    return vars(record) | {
        "kind": _KEYS.get(type(record), type(record)),
        "ranges": record.ranges._asdict(),
        "uncertainty": record.uncertainty._asdict(),
        "groups": {name: group._asdict() for name, group in record.groups.items()},
    }


def from_stored(stored: dict[str, Any]) -> FitRecord:
    """The inverse of ``to_stored``."""
    fields: dict[str, Any] = stored | {
        "ranges": Range(**stored["ranges"]),
        "uncertainty": Uncertainty(**stored["uncertainty"]),
        "groups": {name: Coefficients(**group) for name, group in stored["groups"].items()},
    }
    kind = fields.pop("kind")
    record_class = _KINDS[kind] if isinstance(kind, str) else kind
    return record_class(**fields)

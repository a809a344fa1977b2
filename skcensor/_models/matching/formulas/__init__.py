"""Estimates that belong to one family each.

A formula takes a ``FrequencyTable`` and returns the family's parameters in the catalogue's order.
Its optional arguments are the parameters that the user may fix. Where the data allow no estimate,
it may return NaN or a value out of range, which the caller explains.
"""

from typing import Any

Estimates = tuple[Any, ...]

"""What the records of the cure model and the mixture share."""

from skcensor._models.component import COMPONENT_FAMILIES
from skcensor._records.record import FitRecord

_HOLD_THE_EXPONENTIAL = ("exponential", "weibull", "gamma")


def holds_family(family: str, smaller: FitRecord, suffix: str) -> bool | None:
    """Whether ``family`` holds that of the smaller model, whose name may end in the suffix.

    The answer is None for a family that these models do not take.
    """
    inner = smaller.family.removesuffix(suffix)
    if inner == family or (inner == "exponential" and family in _HOLD_THE_EXPONENTIAL):
        return True
    return False if inner in COMPONENT_FAMILIES and not smaller.restricted else None

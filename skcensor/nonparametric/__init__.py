"""Survival curves that assume no family of distributions."""

from skcensor.nonparametric._kaplan_meier import KaplanMeier
from skcensor.nonparametric._turnbull import Turnbull

__all__ = ["KaplanMeier", "Turnbull"]

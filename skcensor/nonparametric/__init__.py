"""Survival curves that assume no family of distributions, and values for non-detects."""

from skcensor.nonparametric._aalen_johansen import AalenJohansen
from skcensor.nonparametric._kaplan_meier import KaplanMeier
from skcensor.nonparametric._ros import ros_impute
from skcensor.nonparametric._turnbull import Turnbull

__all__ = ["AalenJohansen", "KaplanMeier", "Turnbull", "ros_impute"]

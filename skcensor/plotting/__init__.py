"""Plots in the style of scikit-learn's Display classes. They import matplotlib on use."""

from skcensor.plotting._calibration import SurvivalCalibrationDisplay
from skcensor.plotting._coefficients import CoefficientDisplay
from skcensor.plotting._contour import LikelihoodContourDisplay
from skcensor.plotting._data import CensoredDataDisplay
from skcensor.plotting._effects import EffectDisplay
from skcensor.plotting._hazard import HazardCurveDisplay
from skcensor.plotting._incidence import IncidenceCurveDisplay
from skcensor.plotting._path import PenaltyPathDisplay
from skcensor.plotting._probability import ProbabilityPlotDisplay
from skcensor.plotting._residual_qq import ResidualQQDisplay
from skcensor.plotting._survival import SurvivalCurveDisplay

__all__ = [
    "CensoredDataDisplay",
    "CoefficientDisplay",
    "EffectDisplay",
    "HazardCurveDisplay",
    "IncidenceCurveDisplay",
    "LikelihoodContourDisplay",
    "PenaltyPathDisplay",
    "ProbabilityPlotDisplay",
    "ResidualQQDisplay",
    "SurvivalCalibrationDisplay",
    "SurvivalCurveDisplay",
]

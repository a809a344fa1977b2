"""scikit-learn estimators for censored data."""

from skcensor._many.table import fit_many
from skcensor.estimators._additive import AdditiveRegressor
from skcensor.estimators._aft import AFTRegressor
from skcensor.estimators._aft_cv import AFTRegressorCV
from skcensor.estimators._aft_path import aft_path
from skcensor.estimators._boosted import BoostedRegressor
from skcensor.estimators._censored_mle import CensoredMLE
from skcensor.estimators._competing_risks import CompetingRisks
from skcensor.estimators._cure import CureRegressor
from skcensor.estimators._fitted import predict_distribution
from skcensor.estimators._matching import MatchingEstimator
from skcensor.estimators._middle_em import MiddleCensoredEM
from skcensor.estimators._mixture import CensoredMixture
from skcensor.estimators._quantile_weibull import QuantileWeibull
from skcensor.estimators._royston_parmar import RoystonParmarRegressor
from skcensor.estimators._weibull_aft import WeibullAFT
from skcensor.estimators._weibull_mle import CensoredWeibullMLE
from skcensor.target import (
    as_censored,
    interval_censored,
    left_censored,
    multiply_left_censored,
    parse_censored,
    right_censored,
)

__version__ = "1.1.0"

__all__ = [
    "AFTRegressor",
    "AFTRegressorCV",
    "AdditiveRegressor",
    "BoostedRegressor",
    "CensoredMLE",
    "CensoredMixture",
    "CensoredWeibullMLE",
    "CompetingRisks",
    "CureRegressor",
    "MatchingEstimator",
    "MiddleCensoredEM",
    "QuantileWeibull",
    "RoystonParmarRegressor",
    "WeibullAFT",
    "aft_path",
    "as_censored",
    "fit_many",
    "interval_censored",
    "left_censored",
    "multiply_left_censored",
    "parse_censored",
    "predict_distribution",
    "right_censored",
]

"""Split censored data into folds, compare models on them, and rank distributions and features."""

from skcensor.model_selection._compare import compare_models
from skcensor.model_selection._cross_val import cross_val_distribution
from skcensor.model_selection._folds import CensoredKFold
from skcensor.model_selection._rank import rank_distributions
from skcensor.model_selection._univariate import univariate_scores

__all__ = [
    "CensoredKFold",
    "compare_models",
    "cross_val_distribution",
    "rank_distributions",
    "univariate_scores",
]

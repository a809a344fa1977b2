"""The likelihood-ratio test of nested models."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from skcensor._records.record import FitRecord
from skcensor._utils import join_names, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.estimators._fitted import FittedModel

_PURPOSE = "A likelihood-ratio test"
# How far the larger model may fall below the smaller by rounding: absolutely, and relatively.
_SLACK = 1e-6
_RELATIVE_SLACK = 1e-10

# The special cases of the lifetime families, among themselves.
_HOLDS = {
    "weibull": {"exponential"},
    "gamma": {"exponential"},
    "weibull_3p": {"exponential", "weibull"},
    "gamma_3p": {"exponential", "gamma"},
    "lognormal_3p": {"lognormal"},
    "generalized_gamma": {"exponential", "weibull", "gamma", "lognormal"},
}


@public("skcensor.inference")
@dataclass(frozen=True)
class LikelihoodRatioResult:
    """The result of ``likelihood_ratio_test``.

    Attributes
    ----------
    statistic : float
        Twice the log-likelihood that the full model gains.
    df : int
        The number of parameters that it adds.
    pvalue : float
        The upper tail of the chi-square distribution.
    """

    statistic: float
    df: int
    pvalue: float


@public("skcensor.inference")
def likelihood_ratio_test(restricted: Any, full: Any) -> LikelihoodRatioResult:
    """Test a model against a larger one that holds it as a special case.

    Both must be fitted to the same independent rows by unpenalised maximum likelihood, and have
    converged. The chi-square approximation does not hold where the special case lies on the edge
    of the larger model, as a threshold of zero does.

    Parameters
    ----------
    restricted, full : fitted estimator
        skcensor estimators, or pipelines or searches that end in one, in either order: the one
        with fewer parameters is the restricted one.

    Returns
    -------
    LikelihoodRatioResult
        With ``statistic``, ``df`` and ``pvalue``. A small p-value favours the full model.

    Examples
    --------
    >>> from skcensor import CensoredMLE
    >>> from skcensor.datasets import load_shock_absorbers
    >>> y = load_shock_absorbers().target
    >>> test = likelihood_ratio_test(CensoredMLE("exponential").fit(y), CensoredMLE().fit(y))
    >>> test.df, test.pvalue < 0.001
    (1, True)
    """
    models = [FittedModel(restricted), FittedModel(full)]
    records = [model.require_maximum(_PURPOSE) for model in models]
    if records[0].degrees_of_freedom > records[1].degrees_of_freedom:
        models.reverse()
        records.reverse()
    small, large = records
    if not np.isclose(small.n_observations, large.n_observations, rtol=1e-9):
        raise ValueError(
            f"The models were fitted to different data: {small.n_observations:g} and "
            f"{large.n_observations:g} observations. Fit both to the same rows and weights."
        )
    df = round(large.degrees_of_freedom - small.degrees_of_freedom)
    gain = large.log_likelihood - small.log_likelihood
    cause = _why_families_differ(small, large) or _why_columns_differ(*models)
    if not df:
        cause = "they have the same number of parameters"
    elif cause is None and gain < -_SLACK - _RELATIVE_SLACK * abs(small.log_likelihood):
        cause = "the one with more parameters has the lower likelihood, if their data are the same"
    if cause is not None:
        raise ValueError(
            f"The models are not nested: {cause}. Compare them by aic_ or by cross-validation."
        )
    (large if large.covariance_kind == "robust" else small).warn_if_robust(_PURPOSE)
    statistic = 2 * max(gain, 0.0)
    return LikelihoodRatioResult(statistic, df, float(special.chdtrc(df, statistic)))


def _why_families_differ(small: FitRecord, large: FitRecord) -> str | None:
    """What shows that ``small`` is no special case of ``large``, if anything does."""
    if _is_continuous(small) != _is_continuous(large):
        return "one is discrete and the other continuous"
    inner = small.family
    outer = large.family
    known = {inner, outer} <= {*ANALYTIC_FAMILIES, *_HOLDS} and not small.restricted
    if known and inner != outer and inner not in _HOLDS.get(outer, ()):
        return f"the {inner} is not a special case of the {outer}"
    if small.n_coefficients and not large.n_coefficients:
        return "only the smaller one has covariates"
    return None


def _why_columns_differ(small: FittedModel, large: FittedModel) -> str | None:
    """The columns that only the smaller model has, where both name their own."""
    # A pipeline names the columns in its own way.
    if small.wrappers.transformers or large.wrappers.transformers:
        return None
    few = small.wrappers.feature_names()
    many = large.wrappers.feature_names()
    if not (few and many and small.record is not None and small.record.n_coefficients):
        return None
    own = [name for name in few if name not in many]
    if not own:
        return None
    return (
        f"only the smaller one has {join_names(map(repr, own))} (if the larger one holds the "
        "same information in other columns, fit either to a plain array)"
    )


def _is_continuous(record: FitRecord) -> bool:
    return bool(record.groups) or record.distribution(record.params, None, 1).continuous

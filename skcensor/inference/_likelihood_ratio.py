"""The likelihood-ratio test of nested models."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from skcensor._records.record import FitRecord
from skcensor._utils import check_option, join_names, public, warn
from skcensor.estimators._fitted import FittedModel
from skcensor.exceptions import IdentifiabilityWarning

_PURPOSE = "A likelihood-ratio test"
# How far the larger model may fall below the smaller by rounding: absolutely, and relatively.
_SLACK = 1e-6
_RELATIVE_SLACK = 1e-10


@public("skcensor.inference")
@dataclass(frozen=True)
class LikelihoodRatioResult:
    """The result of ``likelihood_ratio_test``.

    Attributes
    ----------
    statistic : float
        Twice the log-likelihood that the full model gains.
    df : int
        The number of parameters that it adds. A redundant column does not count, nor does the
        shape of a group without events. An infinite coefficient does, as it raises the likelihood.
    pvalue : float
        The upper tail of the chi-square distribution. For a cure fraction of zero it is the mean
        of the tails with ``df - 1`` and ``df`` degrees of freedom.
    """

    statistic: float
    df: int
    pvalue: float


@public("skcensor.inference")
def likelihood_ratio_test(
    restricted: Any, full: Any, *, assume_nested: bool = False
) -> LikelihoodRatioResult:
    """Test a model against a larger one that holds it as a special case.

    Both must be fitted to the same independent rows by unpenalised maximum likelihood, and have
    converged. The chi-square approximation does not hold where the special case lies on the edge
    of the larger model, as a threshold of zero does. The test allows for that in one case, a plain
    model against a ``CureRegressor``. It refuses to count the components of a mixture.

    Parameters
    ----------
    restricted, full : fitted estimator
        skcensor estimators, or pipelines or searches that end in one, in either order: the one
        with fewer parameters is the restricted one.
    assume_nested : bool, default=False
        Take it that the restricted family is a special case of the full one. Otherwise a pair
        that is known not to be is refused, and one of which that is not known gets a warning.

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
    check_option("assume_nested", assume_nested, (False, True))
    models = [FittedModel(restricted), FittedModel(full)]
    records = [model.require_maximum(_PURPOSE) for model in models]
    sizes = [(record.degrees_of_freedom, len(record.params)) for record in records]
    if sizes[0] > sizes[1]:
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
    irregularity = large.why_no_chi_square(small)
    if df and irregularity is not None:
        raise ValueError(f"The likelihood-ratio test does not apply: {irregularity}.")
    nested, outer = (True, large.family) if assume_nested else _compare_families(small, large)
    cause = _why_kinds_differ(small, large)
    if cause is None and nested is False:
        inner = f"{small.family} with its fixed values" if small.restricted else small.family
        cause = f"the {inner} is not a special case of the {outer}"
    cause = cause or _why_columns_differ(*models)
    if not df and len(small.params) != len(large.params) and cause is None:
        raise ValueError(
            "There is nothing to test: the data identify as many parameters in one model as in "
            "the other. The extra ones belong to redundant columns, or to a group without events. "
            "Add a column that holds new information, or compare the models by aic_."
        )
    if not df:
        cause = "they have the same number of parameters"
    elif cause is None and gain < -_SLACK - _RELATIVE_SLACK * abs(small.log_likelihood):
        cause = "the one with more parameters has the lower likelihood, if their data are the same"
    if cause is not None:
        raise ValueError(
            f"The models are not nested: {cause}. Compare them by aic_ or by cross-validation."
        )
    if nested is None:
        warn(
            f"Cannot tell whether this {small.family} model is a special case of the {outer}. If "
            "it is not, the p-value means nothing: compare them by aic_ or by cross-validation. "
            "If it is, pass assume_nested=True."
        )
    (large if large.covariance_kind == "robust" else small).warn_if_robust(_PURPOSE)
    statistic = 2 * max(gain, 0.0)
    tail = _tail_on_edge if large.has_on_edge(small) else special.chdtrc
    _warn_of_doubtful_df(small, large, df)
    return LikelihoodRatioResult(statistic, df, float(tail(df, statistic)))


def _n_infinite(record: FitRecord) -> int:
    """The degrees of freedom that are spent on estimates at infinity."""
    return round(record.degrees_of_freedom) - (len(record.params) - record.n_open)


def _warn_of_doubtful_df(small: FitRecord, large: FitRecord, df: int) -> None:
    """Records do not show whether two infinite coefficients act on the same rows."""
    added = min(_n_infinite(large) - _n_infinite(small), df)
    if _n_infinite(small) > 0 and added > 0:
        warn(
            f"Both models have infinite coefficients, and df={df} counts {added} more in the "
            "larger one. Any that act only on rows which the smaller one already fits perfectly, "
            f"such as a group without events, should not count: df may be as low as {df - added}, "
            "and the p-value too large. Leave those rows out of both fits.",
            IdentifiabilityWarning,
        )


def _tail_on_edge(df: int, statistic: float) -> float:
    """Half the time the estimate stays on the edge, and that parameter gains nothing."""
    without_it = special.chdtrc(df - 1, statistic) if df > 1 else 0.0
    return 1.0 if statistic <= 2 * _SLACK else (without_it + special.chdtrc(df, statistic)) / 2


def _why_kinds_differ(small: FitRecord, large: FitRecord) -> str | None:
    """What shows that ``small`` is no special case of ``large``, whatever their families."""
    if _is_continuous(small) != _is_continuous(large):
        return "one is discrete and the other continuous"
    if small.causes != large.causes:
        if small.causes and large.causes:
            return "they have different causes of failure"
        raise ValueError(
            "Only one of the likelihoods includes the causes of failure, so neither they nor their "
            "aic_ can be compared. compare_models scores both on the time to any failure."
        )
    if small.n_coefficients and not large.n_coefficients:
        return "only the smaller one has covariates"
    if small.n_subpopulations > large.n_subpopulations:
        return "the one with fewer parameters has more subpopulations"
    for name in small.groups:
        if len(_columns(small, name)) and not len(_columns(large, name)):
            return f"only the smaller one has {_group_title(name)}"
    return None


def _compare_families(small: FitRecord, large: FitRecord) -> tuple[bool | None, str]:
    """Whether the families are nested, or None if that is not known; and the larger in words."""
    # Imported here, since building the table would slow importing the package.
    from skcensor.distributions._catalogue.nesting import find_nesting

    nested = large.holds(small)
    if nested is not None:
        same_name = small.family == large.family
        return nested, f"other {large.family}" if same_name else large.family
    inner = small.member()
    outer = large.member()
    if inner is None or outer is None:
        return (True if small.family == large.family else None), large.family
    nested, obstacle = find_nesting(inner, outer)
    return nested, f"{large.family} with {obstacle}" if obstacle else large.family


def _why_columns_differ(small: FittedModel, large: FittedModel) -> str | None:
    """The columns that only the smaller model has, where both name their own."""
    # A pipeline names the columns in its own way.
    if small.wrappers.transformers or large.wrappers.transformers:
        return None
    few = small.wrappers.feature_names()
    many = large.wrappers.feature_names()
    if not (few and many and small.record is not None and large.record is not None):
        return None
    for group in small.record.groups:
        held = {many[at] for at in _columns(large.record, group)}
        own = [few[at] for at in _columns(small.record, group) if few[at] not in held]
        if own:
            among = "" if group == "coef" else f" among its {_group_title(group)}"
            return (
                f"only the smaller one has {join_names(map(repr, own))}{among} (if the larger one "
                "holds the same information in other columns, fit either to a plain array)"
            )
    return None


def _columns(record: FitRecord, group: str) -> list[int]:
    """The columns of X that a group of coefficients takes, if the record has that group."""
    return record.groups[group].columns.tolist() if group in record.groups else []


def _group_title(group: str) -> str:
    """Such as "shape features", for the group "shape_coef"."""
    return group.removesuffix("coef").replace("_", " ") + "features"


def _is_continuous(record: FitRecord) -> bool:
    return bool(record.groups) or record.distribution(record.params, None, 1).continuous

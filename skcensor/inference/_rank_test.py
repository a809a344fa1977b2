"""The log-rank test and its weighted kin."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse.csgraph import connected_components
from scipy.stats import CensoredData

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.arguments import has_fields, read_target, require_row_order
from skcensor._inputs.labels import read_labels
from skcensor._models.nonparametric.curve import are_non_detects, mirror
from skcensor._models.nonparametric.product_limit import counted_rows
from skcensor._models.nonparametric.rank_scores import (
    WEIGHTINGS,
    GroupScores,
    scores_from_risk_sets,
    scores_from_turnbull,
)
from skcensor._utils import Array, check_option, public, warn
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.target._read import is_target_frame
from skcensor.target._weights import has_weight

_FEW_GROUPS = 4  # so many numbers are taken for labels, however few the rows
_MAX_GROUPS = 1000  # their covariance is a full matrix
_JOIN_SAMPLES = (
    "To compare two samples, join them and label the rows: "
    "rank_test(np.concatenate([y1, y2]), ['first'] * len(y1) + ['second'] * len(y2))."
)


@public("skcensor.inference")
@dataclass(frozen=True, eq=False)
class RankTestResult:
    """The result of ``rank_test``.

    Attributes
    ----------
    statistic : float
        It is about chi-square if the groups share one distribution.
    df : int
        Its degrees of freedom: one less than the number of groups. It is fewer, with a warning,
        if some groups never share a risk set or a stratum with the others.
    pvalue : float
        Two-sided.
    table : DataFrame
        For each group, its weight ``n``, and ``z``: about standard normal, and positive if the
        group has longer lives or larger values than the rest. Where the test uses risk sets, also
        the ``observed`` and ``expected`` events or detects, weighted as in the test.
    """

    statistic: float
    df: int
    pvalue: float
    table: pd.DataFrame = field(repr=False)


@public("skcensor.inference")
def rank_test(
    y: Any,
    groups: Any,
    *,
    weighting: str = "log_rank",
    strata: Any = None,
    sample_weight: Any = None,
) -> RankTestResult:
    """Test whether two or more groups share one distribution, without assuming a family.

    Right-censored rows, with or without late entry, are compared within risk sets. So are
    non-detects, from the largest value down; one lies below a detect at its limit. Any other data
    are scored by the pooled Turnbull curve, and those scores are taken to be exchangeable: the
    groups should have been inspected alike.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Any censoring, with ``entry`` or ``cutoff`` but not both.
    groups : array-like of shape (rows,), or DataFrame
        A label for each row. Several columns make one label together.
    weighting : {"log_rank", "peto", "prentice", "gehan", "tarone_ware"}, default="log_rank"
        Each event time counts equally; or by the pooled survival just before it (R's rho = 1); or
        by Prentice's estimate just after it (the "Peto-Peto" of EnvStats); or by the number at
        risk; or by the root of that number. Intervals have no number at risk, and the survival
        stands in for it, so "prentice" and "gehan" are then "peto".
    strata : array-like of shape (rows,), or DataFrame, optional
        Labels. Rows are compared only within their stratum.
    sample_weight : array-like of shape (rows,), optional
        Frequencies: a row of weight w counts as w rows. The test does not hold for survey or
        propensity weights.

    Returns
    -------
    RankTestResult
        With ``statistic``, ``df``, ``pvalue`` and a ``table`` of the groups.

    Examples
    --------
    >>> from skcensor import right_censored
    >>> y = right_censored([3, 5, 7, 9, 8, 12, 15, 15], [1, 1, 1, 1, 1, 1, 1, 0])
    >>> round(rank_test(y, ["old"] * 4 + ["new"] * 4).pvalue, 3)
    0.027
    """
    check_option("weighting", weighting, WEIGHTINGS)
    target, weights = read_target(None, y, sample_weight)
    _refuse_second_sample(groups, len(target), weights)
    require_aligned(y=y, groups=groups, strata=strata, sample_weight=sample_weight)
    require_row_order(y, "groups")
    counted = has_weight(weights, len(target))
    codes, labels = _read_groups(groups, counted)
    bounds, weights = counted_rows(target, weights)

    mirrored = are_non_detects(bounds)
    if mirrored:
        bounds = mirror(bounds)
    has_risk_sets = not bounds.beyond_right_censoring().any()
    score = scores_from_risk_sets if has_risk_sets else scores_from_turnbull
    size = len(labels)
    totals = GroupScores(np.zeros(size), np.zeros(size), np.zeros((size, size)))
    for rows in _rows_by_stratum(strata, counted):
        own = score(bounds.select(rows), weights[rows], codes[rows], size, weighting)
        totals = GroupScores(*map(np.add, totals, own))

    statistic, df, z = _chi_square(totals)
    columns = {"n": np.bincount(codes, weights)}
    if has_risk_sets:
        columns |= {"observed": totals.observed, "expected": totals.expected}
    columns["z"] = z if mirrored else -z
    pvalue = float(special.chdtrc(df, statistic))
    return RankTestResult(statistic, df, pvalue, pd.DataFrame(columns, index=labels))


def _refuse_second_sample(groups: Any, n_rows: int, weights: Array | None) -> None:
    """SciPy's tests take two samples. Read as labels, plain numbers would even give a p-value."""
    if has_fields(groups) or is_target_frame(groups) or isinstance(groups, CensoredData):
        raise ValueError(
            f"groups is a censored target, but must hold a label for each row. {_JOIN_SAMPLES} "
            "Build both with right_censored, left_censored or interval_censored."
        )
    is_table = hasattr(type(groups), "columns") or getattr(groups, "ndim", 1) != 1
    if is_table or not hasattr(groups, "__len__"):
        return
    labels = pd.Series(groups)
    if labels.dtype.kind not in "iuf":
        return
    if len(labels) != n_rows:
        raise ValueError(
            f"groups has {len(labels)} labels, but y has {n_rows} rows. {_JOIN_SAMPLES}"
        )
    n_labels = labels.nunique()
    n_units = n_rows if weights is None else max(n_rows, weights.sum())
    if max(_FEW_GROUPS, n_units / 2) < n_labels <= _MAX_GROUPS:
        raise ValueError(
            f"groups has {n_labels} different numbers in {n_rows} rows, so it looks like a "
            f"measurement. {_JOIN_SAMPLES} If the numbers are labels, give them as strings."
        )


def _read_groups(groups: Any, counted: Array) -> tuple[Array, pd.Index]:
    """The codes of the rows that have weight, and the labels of their groups."""
    codes, labels = read_labels("groups", groups, len(counted))
    present, codes = np.unique(codes[counted], return_inverse=True)
    if len(present) < 2:
        raise ValueError("rank_test needs at least two groups, but all counted rows share a label.")
    if len(present) > _MAX_GROUPS:
        raise ValueError(
            f"groups has {len(present):,} different labels, but rank_test takes at most "
            f"{_MAX_GROUPS:,}. To test a measured covariate, fit a regression."
        )
    return codes, labels[present]


def _rows_by_stratum(strata: Any, counted: Array) -> list[Any]:
    """The positions of each stratum's rows, among those that have weight."""
    if strata is None:
        return [slice(None)]
    codes = read_labels("strata", strata, len(counted))[0][counted]
    order = codes.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _chi_square(totals: GroupScores) -> tuple[float, int, Array]:
    """The statistic, its degrees of freedom, and each group's score over its standard error."""
    scores = totals.observed - totals.expected
    links = totals.links - np.diag(totals.links.diagonal())
    variances = links.sum(axis=1)
    # The scores add up to zero within each set of linked groups, so one of each is redundant.
    n_sets, sets = connected_components(links > 0, directed=False)
    by_variance = np.argsort(-variances)
    _, largest = np.unique(sets[by_variance], return_index=True)
    kept = np.delete(by_variance, largest)
    if not len(kept):
        raise ValueError(
            "The data cannot rank the groups: no row is known to fail before a row of another "
            "group. Check that there are events, and that groups share strata and times at risk."
        )
    if n_sets > 1:
        warn(
            "Some groups never share a risk set or a stratum with the others, so the test does "
            f"not compare them, and has df={len(kept)} for {len(scores)} groups.",
            IdentifiabilityWarning,
        )
    covariance = (np.diag(variances) - links)[np.ix_(kept, kept)]
    statistic = scores[kept] @ np.linalg.solve(covariance, scores[kept])
    errors = np.where(variances > 0, np.sqrt(variances), np.nan)
    return float(statistic), len(kept), scores / errors

"""Ranking families of distributions by information criteria."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skcensor._inputs.arguments import read_target
from skcensor._utils import Array, collect_warnings, name_rows, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.estimators._censored_mle import CensoredMLE
from skcensor.model_selection._compare import describe
from skcensor.target._bounds import Bounds, read_bounds

if TYPE_CHECKING:
    from skcensor.distributions._catalogue.family import CatalogueFamily

_SEARCHES = {"all": (False, True), "continuous": (False,), "discrete": (True,)}
_CRITERIA = ["log_likelihood", "aic", "aicc", "bic"]


@public("skcensor.model_selection")
def rank_distributions(
    y: Any, *, distributions: Any = None, sample_weight: Any = None, n_jobs: int | None = None
) -> pd.DataFrame:
    """Fit several families by maximum likelihood, and rank them by AICc.

    A density cannot be compared with a probability mass. Where both kinds of family are asked
    for, the discrete ones are ranked if y looks like counts, and otherwise the continuous ones.
    Counts are whole numbers, mostly exact, in which a value occurs at least twice on average.

    Parameters
    ----------
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    distributions : list, or {"all", "continuous", "discrete"}, optional
        Names or scipy distributions, as ``CensoredMLE`` takes them, or that part of the
        catalogue. By default the six lifetime families.
    sample_weight : array-like of shape (rows,), optional
        Frequencies.
    n_jobs : int, optional
        The number of fits to run at once.

    Returns
    -------
    DataFrame
        A row for each distribution, best first: ``n_parameters``, ``log_likelihood``, ``aic``,
        ``aicc``, ``bic``, ``akaike_weight`` (from AICc; the weights sum to one) and ``status``.
        That is "ok", or why the family was skipped or failed, in which case it has no figures.

    Examples
    --------
    >>> from skcensor.datasets import load_shock_absorbers
    >>> rank_distributions(load_shock_absorbers().target).index[0]
    'weibull'
    """
    from skcensor.distributions._catalogue.table import CATALOGUE, resolve

    target, weights = read_target(None, y, sample_weight)
    searching = isinstance(distributions, str) and distributions in _SEARCHES
    if distributions is None:
        distributions = [name for name, family in ANALYTIC_FAMILIES.items() if family.log_time]
    elif searching:
        kinds = _SEARCHES[distributions]
        distributions = [name for name, family in CATALOGUE.items() if family.discrete in kinds]
    elif isinstance(distributions, str) or not np.iterable(distributions):
        distributions = [distributions]
    if not (distributions := list(distributions)):
        raise ValueError("distributions is empty. Name some, or leave it out.")
    families = [resolve(distribution) for distribution in distributions]

    counts = np.ones(len(target)) if weights is None else weights
    reasons = _reasons_to_skip(families, read_bounds(target), counts, searching)
    fits = Parallel(n_jobs)(
        delayed(_fit)(distribution, target, weights)
        for distribution, reason in zip(distributions, reasons, strict=True)
        if not reason
    )
    table = pd.DataFrame(
        [{"status": f"skipped: {reason}"} if reason else fits.pop(0) for reason in reasons],
        index=pd.Index([family.name for family in families], name="distribution"),
        columns=["n_parameters", *_CRITERIA, "akaike_weight", "status"],
    )
    evidence = np.exp((table["aicc"].min() - table["aicc"]) / 2)
    table["akaike_weight"] = evidence / evidence.sum()
    return table.sort_values(["aicc", "aic"])


def _reasons_to_skip(
    families: list["CatalogueFamily"], bounds: Bounds, weights: Array, searching: bool
) -> list[str]:
    """For each entry, why it stays out of the ranking; empty if it is to be fitted."""
    reasons, seen = [], dict[tuple[Any, ...], "CatalogueFamily"]()
    for family in families:
        identity = (family.law.name, family.arguments, family.parameters, tuple(family.held))
        if identity in seen:
            reasons.append(f"it is the same family as {seen[identity].name!r}")
        elif family.circular and searching:  # its density repeats for ever, so it would often win
            reasons.append("it is for angles, and is ranked only when named")
        elif (outside := _outside_support(family, bounds) & (weights > 0)).any():
            reasons.append(f"its support excludes the data in {name_rows(outside)}")
        else:
            reasons.append("")
        seen.setdefault(identity, family)
    if (
        len({family.discrete for family, why in zip(families, reasons, strict=True) if not why})
        == 2
    ):
        counts = _looks_like_counts(bounds.select(weights > 0), weights[weights > 0])
        taken, wanted = ("counts", "continuous") if counts else ("measurements", "discrete")
        other = (
            f"y is taken as {taken}, and densities cannot be ranked with probability masses. "
            f"For the {wanted} families, use distributions={wanted!r}"
        )
        for at, family in enumerate(families):
            reasons[at] = reasons[at] or (other if family.discrete != counts else "")
    return reasons


def _outside_support(family: "CatalogueFamily", bounds: Bounds) -> Array:
    """The rows that the family cannot produce, whatever its parameters."""
    lower, upper = bounds[:2]
    start, end = family.end(0), family.end(1)
    if np.isnan(start) and (family.threshold or family.held.get("loc") == 0):
        # The start is estimated, but no lower than this.
        start = family.ranges[family.limits[0]][0] if family.limits else 0.0
    if family.discrete:
        return (upper < start) | (lower > end) | ((lower == upper) & (lower != np.floor(lower)))
    return (upper <= start) | (lower >= end)


def _looks_like_counts(bounds: Bounds, weights: Array) -> bool:
    exact = bounds.lower == bounds.upper
    n_exact, n_values = weights[exact].sum(), len(np.unique(bounds.lower[exact]))
    return bool(n_exact > weights.sum() / 2 and n_exact >= 2 * n_values)


def _fit(distribution: Any, y: Array, weights: Array | None) -> dict[str, Any]:
    """One family's row of the table."""
    try:
        # They concern standard errors, which are not used, or convergence, which is reported.
        with collect_warnings():
            model = CensoredMLE(distribution).fit(y, sample_weight=weights)
    except Exception as error:
        return {"status": f"failed: {describe(error)}"}
    if not model.converged_:
        return {"status": "failed: the fit stopped short of a maximum"}
    row = {name: getattr(model, f"{name}_") for name in _CRITERIA}
    return row | {"n_parameters": model.degrees_of_freedom_, "status": "ok"}

"""Ranking families of distributions by information criteria."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skcensor._inputs.arguments import read_target
from skcensor._models.catalogue.support import known_support
from skcensor._records.catalogue import find_catalogue_family
from skcensor._utils import Array, collect_warnings, name_rows, public
from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES
from skcensor.distributions._catalogue.family import CatalogueFamily
from skcensor.estimators._censored_mle import CensoredMLE
from skcensor.model_selection._compare import describe
from skcensor.target._bounds import Bounds, read_bounds
from skcensor.target._weights import weights_or_ones

# The parts of the catalogue that can be asked for by name.
_SEARCHES = ("all", "continuous", "discrete")
_CRITERIA = ["log_likelihood", "aic", "aicc", "bic"]

# Two searches that end at one distribution agree far more closely than this.
_SAME_LOG_LIKELIHOOD = 1e-4
_SAME_PROBABILITY = 1e-5
_COMPARED_LEVELS = (0.001, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999)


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
        Where several families end at the same distribution, as they do with a threshold of zero,
        the simplest has the weight, and the status of the others names it.

    Examples
    --------
    >>> from skcensor.datasets import load_shock_absorbers
    >>> rank_distributions(load_shock_absorbers().target).index[0]
    'weibull'
    """
    target, weights = read_target(None, y, sample_weight)
    searching = isinstance(distributions, str) and distributions in _SEARCHES
    candidates = _catalogue_names(distributions) if searching else _list_candidates(distributions)
    families = [find_catalogue_family(candidate) for candidate in candidates]

    bounds = read_bounds(target)
    frequencies = weights_or_ones(weights, len(target))
    reasons = _reasons_to_skip(families, bounds, frequencies, searching)
    reasons = _keep_one_kind(families, reasons, bounds, frequencies)
    fits = Parallel(n_jobs)(
        delayed(_fit)(candidate, target, weights)
        for candidate, reason in zip(candidates, reasons, strict=True)
        if not reason
    )
    rows = [{"status": f"skipped: {reason}"} if reason else fits.pop(0) for reason in reasons]
    _mark_repeated_fits(rows, [family.name for family in families])
    table = pd.DataFrame(
        rows,
        index=pd.Index([family.name for family in families], name="distribution"),
        columns=["n_parameters", *_CRITERIA, "akaike_weight", "status"],
    )
    evidence = np.exp((table["aicc"].min() - table["aicc"]) / 2).where(table["status"] == "ok")
    table["akaike_weight"] = evidence / evidence.sum()
    return table.sort_values(["aicc", "aic"])


def _catalogue_names(search: str) -> list[str]:
    """The names in one part of the catalogue."""
    # Imported here, since building the table would slow importing the package.
    from skcensor.distributions._catalogue.table import CATALOGUE

    if search == "all":
        return list(CATALOGUE)
    discrete = search == "discrete"
    return [name for name, family in CATALOGUE.items() if family.discrete == discrete]


def _list_candidates(distributions: Any) -> list[Any]:
    """The user's names and laws as a list, or by default the lifetime families."""
    if distributions is None:
        return [name for name, family in ANALYTIC_FAMILIES.items() if family.log_time]
    if isinstance(distributions, str) or not np.iterable(distributions):
        return [distributions]
    candidates = list(distributions)
    if not candidates:
        raise ValueError("distributions is empty. Name some, or leave it out.")
    return candidates


def _reasons_to_skip(
    families: list[CatalogueFamily], bounds: Bounds, weights: Array, searching: bool
) -> list[str]:
    """For each family, why it stays out of the ranking; empty if it is to be fitted."""
    from skcensor.distributions._catalogue.table import identify

    reasons = []
    first_names: dict[str, str] = {}  # by the table's name, the name that it was first given
    for family in families:
        model = identify(family, family.held).name
        outside = _outside_support(family, bounds) & (weights > 0)
        if model in first_names:
            reasons.append(f"it is the same family as {first_names[model]!r}")
        elif family.circular and searching:  # its density repeats for ever, so it would often win
            reasons.append("it is for angles, and is ranked only when named")
        elif outside.any():
            reasons.append(f"its support excludes the data in {name_rows(outside)}")
        else:
            reasons.append("")
        first_names.setdefault(model, family.name)
    return reasons


def _outside_support(family: CatalogueFamily, bounds: Bounds) -> Array:
    """The rows that the family cannot produce, whatever its parameters."""
    support = known_support(family, family.held)
    if np.isnan(support.start) and (family.threshold or family.held.get("loc") == 0):
        support = support._replace(start=0.0)  # the start is estimated, but is never negative
    return support.excludes(bounds.lower, bounds.upper)


def _keep_one_kind(
    families: list[CatalogueFamily], reasons: list[str], bounds: Bounds, weights: Array
) -> list[str]:
    """The reasons to skip, with more if both discrete and continuous families are left."""
    pairs = list(zip(families, reasons, strict=True))
    kinds_left = {family.discrete for family, reason in pairs if not reason}
    if len(kinds_left) < 2:
        return reasons
    counts = _looks_like_counts(bounds.select(weights > 0), weights[weights > 0])
    taken_as = "counts" if counts else "measurements"
    other_kind = "continuous" if counts else "discrete"
    wrong_kind = (
        f"y is taken as {taken_as}, and densities cannot be ranked with probability masses. "
        f"For the {other_kind} families, use distributions={other_kind!r}"
    )
    return [
        reason if reason or family.discrete == counts else wrong_kind for family, reason in pairs
    ]


def _looks_like_counts(bounds: Bounds, weights: Array) -> bool:
    """Whether most rows are exact, and an exact value occurs at least twice on average."""
    n_exact = weights[bounds.exact].sum()
    n_distinct = len(np.unique(bounds.lower[bounds.exact]))
    return bool(n_exact > weights.sum() / 2 and n_exact >= 2 * n_distinct)


def _fit(distribution: Any, y: Array, weights: Array | None) -> dict[str, Any]:
    """One family's row of the table."""
    try:
        # Its warnings are of standard errors, which are unused, or convergence, which is reported.
        with collect_warnings():
            model = CensoredMLE(distribution).fit(y, sample_weight=weights)
    except Exception as error:
        return {"status": f"failed: {describe(error)}"}
    if not model.converged_:
        return {"status": "failed: the fit stopped short of a maximum"}
    row = {name: getattr(model, f"{name}_") for name in _CRITERIA}
    return row | {"n_parameters": model.degrees_of_freedom_, "status": "ok", "model": model}


def _mark_repeated_fits(rows: list[dict[str, Any]], names: list[str]) -> None:
    """Change the status of each row whose fit is that of a simpler, or else an earlier, family."""
    fitted = [at for at, row in enumerate(rows) if "model" in row]
    distinct: list[int] = []
    for at in sorted(fitted, key=lambda at: rows[at]["n_parameters"]):
        twins = [other for other in distinct if _same_fit(rows[other]["model"], rows[at]["model"])]
        if twins:
            rows[at]["status"] = f"same fit as {names[twins[0]]!r}"
        else:
            distinct.append(at)


@np.errstate(all="ignore")
def _same_fit(one: CensoredMLE, other: CensoredMLE) -> bool:
    """Whether two fits are one distribution. On a few classes, different ones can fit alike."""
    if abs(one.log_likelihood_ - other.log_likelihood_) > _SAME_LOG_LIKELIHOOD:
        return False
    law = one.distribution_
    values = law.ppf(_COMPARED_LEVELS)
    gaps = np.abs(law.cdf(values) - other.distribution_.cdf(values))
    return bool((gaps < _SAME_PROBABILITY).all())

"""Goodness of fit by a parametric bootstrap that reproduces the censoring."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from skcensor._many.batches import resample
from skcensor._many.refits import refit_each
from skcensor._utils import Array, check_number, check_option, public, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._laws.tails import Tails, tails
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._goodness import discrepancy
from skcensor.inference._goodness.resimulate import ModelResampler, share_one_distribution
from skcensor.inference._model_data import ModelData, on_one_turn, read_model_data
from skcensor.target._bounds import BLANK, Bounds, read_bounds
from skcensor.target._weights import take_rows

_DISTANCES = {
    "ad": discrepancy.anderson_darling,
    "ks": discrepancy.kolmogorov_smirnov,
    "cvm": discrepancy.cramer_von_mises,
}


@public("skcensor.inference")
@dataclass(frozen=True, eq=False)
class GoodnessOfFitResult:
    """The result of ``goodness_of_fit``.

    Attributes
    ----------
    statistic : float
        The distance of the data from the model.
    pvalue : float
        The share of the resamples, with the data counted as one, that lie at least as far.
    null_distribution : ndarray of shape (n_resamples - n_failed,)
        The statistic of each resample.
    n_failed : int
        The number of resamples that could not be refitted, and were left out.
    """

    statistic: float
    pvalue: float
    null_distribution: Array = field(repr=False)
    n_failed: int


@public("skcensor.inference")
def goodness_of_fit(
    model: Any,
    X: Any = None,
    y: Any = None,
    statistic: str = "ad",
    n_resamples: int = 999,
    random_state: Any = None,
    *,
    sample_weight: Any = None,
    refit: bool = True,
    n_jobs: int | None = None,
    progress: bool = False,
) -> GoodnessOfFitResult:
    """Test whether the data could have come from the model, under any censoring and truncation.

    Samples are drawn from the fitted model, censored as the data were and refitted. A small
    p-value is evidence against the model.

    Parameters
    ----------
    model : fitted estimator or frozen scipy distribution
        A parametric skcensor estimator, or a pipeline or search that ends in one. Only that last
        step is refitted. A frozen distribution is tested as fully specified.
    X : array-like of shape (rows, features), or None
        The features. Without covariates, the target may stand here alone.
    y : censored target of shape (rows,)
        Anything that ``as_censored`` accepts.
    statistic : {"ad", "ks", "cvm", "chi2"}, default="ad"
        Anderson-Darling, Kolmogorov-Smirnov, Cramér-von Mises or Pearson's chi-square. The last
        uses the classes of grouped or discrete data, pooled until each expects at least one
        unit, and otherwise ``2 * n**0.4`` classes of equal probability.
    n_resamples : int, default=999
        The number of simulated samples.
    random_state : int, numpy.random.Generator or RandomState, optional
        A seed gives the same result for any ``n_jobs``.
    sample_weight : array-like of shape (rows,), optional
        Whole-number counts, as given to ``fit``.
    refit : bool, default=True
        False gives the fully specified test, for parameters that do not come from these data.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, default=False
        Draw a progress bar on stderr.

    Returns
    -------
    GoodnessOfFitResult
        With ``statistic``, ``pvalue``, ``null_distribution`` and ``n_failed``.

    Examples
    --------
    >>> from skcensor import CensoredMLE
    >>> from skcensor.datasets import load_shock_absorbers
    >>> y = load_shock_absorbers().target
    >>> goodness_of_fit(CensoredMLE("weibull").fit(y), y, random_state=0).pvalue > 0.05
    True
    """
    check_option("statistic", statistic, (*_DISTANCES, "chi2"))
    check_option("refit", refit, (True, False))
    check_number("n_resamples", n_resamples, 1, whole=True)
    given = read_model_data(read_model_or_law(model), X, y, sample_weight).on_one_turn()
    given.require_parametric("goodness_of_fit")
    refit = refit and given.model.record is not None
    data = _counted(given)
    if refit:
        data = _fitted_to_own_data(data)
    measure = _Measure(statistic, data, given.bounds(), refit)
    observed = measure(data.laws(), data.y, data.weights)
    resampler = ModelResampler(data)
    work = partial(_batch, resampler, measure)
    label = "Goodness of fit" if progress else None
    null = np.array(resample(work, n_resamples, len(resampler.data.y), random_state, n_jobs, label))
    null = null[~np.isnan(null)]
    _report_failures(n_failed := n_resamples - len(null), n_resamples)
    # Grouped and discrete samples can tie with the data, which rounding must not undo.
    as_far = np.count_nonzero(null >= observed * (1 - 1e-7) - 1e-12)
    return GoodnessOfFitResult(observed, (int(as_far) + 1) / (len(null) + 1), null, n_failed)


def _counted(data: ModelData) -> ModelData:
    """The rows that have weight and say something of their value."""
    counts = data.whole_counts()
    if not (kept := (counts > 0) & (data.bounds().kinds() != BLANK)).any():
        raise ValueError("Every row of y is open at both ends, so there is nothing to test.")
    return data._replace(model=data.model.without_wrappers(), weights=counts.astype(float)).select(
        kept
    )


def _fitted_to_own_data(data: ModelData) -> ModelData:
    """Each resample is compared with its own fit, so the data must be compared with theirs."""
    if data.is_training_data():
        return data
    warn(
        "The model was not fitted to these data and weights, so a copy is fitted to them and "
        "tested. To test the model's own parameters on new data, set refit=False."
    )
    return data.refitted()


class _Measure:
    """The chosen statistic, as a function of a sample and its fitted distribution."""

    def __init__(self, name: str, data: ModelData, given: Bounds, refit: bool) -> None:
        self.name, self.refit = name, refit
        self._classes = _classes(data, given) if name == "chi2" else None

    @np.errstate(all="ignore")
    def __call__(self, fitted: RowLaws, y: Array, weights: Array | None) -> float:
        if weights is not None and not weights.all():  # only tables, which have no covariates
            y, weights = y[weights > 0], weights[weights > 0]
        y = on_one_turn(fitted, y)
        bounds, windows = read_bounds(y), None
        if bounds.truncated and self.name != "chi2":
            # On one scale for all rows, a misfit at some time adds up instead of blurring.
            entry, cutoff = bounds.window()
            widest = np.full(len(y), entry.min()), np.full(len(y), cutoff.max())
            bounds = Bounds(bounds.lower, bounds.upper, *widest, bounds.floor)
            windows = tails(fitted, Bounds(entry, cutoff, *widest, bounds.floor))
        logs = tails(fitted, bounds)
        if self.name == "ad" and self.refit and fitted.continuous:
            logs = _blank_the_ends(logs, fitted, y)
        path = discrepancy.excess(logs, weights, windows)
        if self.name != "chi2":
            return float(_DISTANCES[self.name](path))
        if self._classes is not None:
            cuts = np.exp(tails(fitted, self._classes).below[1])
        else:
            cuts = np.linspace(0, 1, max(round(2 * path.total**0.4), 2) + 1)[1:-1]
        return float(discrepancy.chi_square(path, cuts))


def _blank_the_ends(logs: Tails, fitted: RowLaws, y: Array) -> Tails:
    """Leave out exact values on which the fit put an end of the support: they give infinity."""
    nearer = np.minimum(logs.below[1], logs.above[0])
    if nearer.min() > -20:
        return logs
    ends = fitted.quantile(np.array([[0.0, 1.0]]))
    on_end = np.isclose(y["lower"][:, None], ends, rtol=1e-9, atol=0).any(axis=1)
    blank, whole = on_end & (nearer <= -20), np.array([[-np.inf], [0.0]])
    return Tails(np.where(blank, whole, logs.below), np.where(blank, whole[::-1], logs.above))


def _classes(data: ModelData, given: Bounds) -> Bounds | None:
    """The cuts between the classes of grouped or discrete data, as exact rows; else None."""
    fitted, bounds = data.laws(), data.bounds()
    exact = given.lower == given.upper
    if not share_one_distribution(data) or (fitted.continuous and exact.any()):
        return None
    cuts = np.unique([given.lower - exact, given.upper])
    first = bounds.select(np.zeros(len(cuts), dtype=int))
    cuts = np.clip(cuts, *first.window())
    rows = first._replace(lower=cuts, upper=cuts)
    total = data.whole_counts().sum()
    expected = total * np.exp(tails(fitted, rows).below[1])
    kept, last = np.zeros(len(cuts), dtype=bool), 0.0
    for at, reached in enumerate(expected):
        if reached - last >= 1 and total - reached >= 1:
            kept[at], last = True, reached
    if not kept.any():
        raise ValueError(
            "The model expects nearly all units in one class, so chi-square has nothing to "
            "compare. Use statistic='ad'."
        )
    return rows.select(kept)


def _batch(
    resampler: ModelResampler, measure: _Measure, rng: np.random.Generator, size: int
) -> list[float]:
    """The statistics of some resamples, with NaN for those that cannot be refitted."""
    y, weights = resampler.draw(size, rng)
    data = resampler.data
    fits = _refitted_laws(data, y, weights) if measure.refit else [data.laws()] * size
    return [
        np.nan if laws is None else measure(laws, y[at], take_rows(weights, at))
        for at, laws in enumerate(fits)
    ]


def _refitted_laws(data: ModelData, y: Array, weights: Array | None) -> list[RowLaws | None]:
    """The fitted laws of each resample, or None for one that has no fit."""
    n_rows = y.shape[1]
    fits: list[RowLaws | None] = []
    for refit in refit_each(data.model, data.features, y, weights):
        if refit.model is not None:
            fits.append(refit.model.laws(data.features, n_rows))
        elif refit.status == "ok" and refit.params is not None:
            fits.append(data.record.distribution(refit.params, None, n_rows))
        else:
            fits.append(None)
    return fits


def _report_failures(n_failed: int, n_resamples: int) -> None:
    if n_failed == n_resamples:
        raise ValueError(
            f"None of the {n_resamples} resamples could be refitted: the data hold too little for "
            "this model. Fit a simpler one, or hold some parameters fixed."
        )
    if n_failed > n_resamples / 10:
        warn(
            f"{n_failed} of {n_resamples} resamples could not be refitted, so the p-value is "
            "conditional on a fit existing. The data hold little for a model of this size."
        )

"""Goodness of fit by a parametric bootstrap that reproduces the censoring."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from skcensor._many.batches import resample
from skcensor._many.refits import Refit, refit_each
from skcensor._utils import Array, check_number, check_option, public, warn
from skcensor.distributions._laws.base import RowLaws
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._goodness.drawn_causes import draw_causes, share_unknown
from skcensor.inference._goodness.resimulate import ModelResampler
from skcensor.inference._goodness.statistic import STATISTICS, FitStatistic
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.metrics._calibration import require_possible_windows
from skcensor.target._bounds import BLANK
from skcensor.target._weights import has_weight, take_rows

# Grouped and discrete resamples can tie with the data, which rounding in a refit must not undo.
_TIE_RTOL = 1e-7
_TIE_ATOL = 1e-12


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
        Whole-number counts, as given to ``fit``. Censored units cost nothing, however many.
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
    check_option("statistic", statistic, STATISTICS)
    check_option("refit", refit, (True, False))
    check_number("n_resamples", n_resamples, 1, whole=True)
    given = read_model_data(read_model_or_law(model), X, y, sample_weight).on_one_turn()
    given.require_parametric("goodness_of_fit")
    refit = refit and given.model.record is not None
    data = _informative_rows(given)
    if refit:
        data = _fitted_to_own_data(data)
    else:
        counted = has_weight(given.weights, len(given.y))
        require_possible_windows(given.laws(), given.bounds(), counted)
    measure = FitStatistic(statistic, data, given.bounds(), refit)
    observed = measure(data.laws(), data.y, data.weights)

    resampler = ModelResampler(data)
    work = partial(_measure_resamples, resampler, measure)
    label = "Goodness of fit" if progress else None
    null = np.array(resample(work, n_resamples, resampler.n_rows, random_state, n_jobs, label))
    null = null[~np.isnan(null)]
    n_failed = n_resamples - len(null)
    _report_failures(n_failed, n_resamples)

    n_as_far = int(np.count_nonzero(null >= observed * (1 - _TIE_RTOL) - _TIE_ATOL))
    pvalue = (n_as_far + 1) / (len(null) + 1)
    return GoodnessOfFitResult(observed, pvalue, null, n_failed)


def _informative_rows(data: ModelData) -> ModelData:
    """The rows that have weight and say something of their value."""
    counts = data.whole_counts()
    kept = (counts > 0) & (data.bounds().kinds() != BLANK)
    if not kept.any():
        raise ValueError("Every row of y is open at both ends, so there is nothing to test.")
    counted = data._replace(model=data.model.without_wrappers(), weights=counts.astype(float))
    return counted.select(kept)


def _fitted_to_own_data(data: ModelData) -> ModelData:
    """Each resample is compared with its own fit, so the data must be compared with theirs."""
    if data.is_training_data():
        return data
    warn(
        "The model was not fitted to these data and weights, so a copy is fitted to them and "
        "tested. To test the model's own parameters on new data, set refit=False."
    )
    return data.refitted()


def _measure_resamples(
    resampler: ModelResampler, measure: FitStatistic, rng: np.random.Generator, size: int
) -> list[float]:
    """The statistics of some resamples, with NaN for those that cannot be refitted."""
    rows, y, weights = resampler.draw(size, rng)
    data = resampler.data.select(rows)
    if measure.refit:
        fits = _refitted_laws(data, _refit(resampler.data, data, y, weights, rng))
    else:
        fits = [data.laws()] * size
    return [
        np.nan if laws is None else measure(laws, y[at], take_rows(weights, at))
        for at, laws in enumerate(fits)
    ]


def _refit(
    observed: ModelData, data: ModelData, y: Array, weights: Array | None, rng: np.random.Generator
) -> list[Refit]:
    """Fit resamples whose rows are those of ``data``. A model of causes needs some drawn first."""
    features = data.features
    if data.record.causes:
        rows, y, weights = draw_causes(data, y, weights, share_unknown(observed), rng)
        features = take_rows(features, rows)
    return refit_each(data.model, features, y, weights)


def _refitted_laws(data: ModelData, refits: list[Refit]) -> list[RowLaws | None]:
    """The fitted laws of each resample, or None for one that has no fit."""
    n_rows = len(data.y)
    fits: list[RowLaws | None] = []
    for refit in refits:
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

"""Accelerated failure time regression, with its penalty chosen by cross-validation."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.utils.parallel import Parallel, delayed

from skcensor._inputs.alignment import require_aligned
from skcensor._inputs.features import feature_names
from skcensor._models.aft.fit import fit_likelihood
from skcensor._models.aft.path import fit_path
from skcensor._models.settings import Settings
from skcensor._records.aft import linear_laws, regression_layout
from skcensor._utils import Array, check_number, check_option, collect_warnings, public, warn
from skcensor.distributions._analytic.families import AnalyticFamily, find_analytic_family
from skcensor.estimators._aft import find_shape_columns
from skcensor.estimators._aft_path import alpha_grids, as_wide_data, read_path_input, report_path
from skcensor.estimators._maximum_likelihood import FitInput
from skcensor.estimators._regression import RegressionEstimator
from skcensor.exceptions import NoFiniteEstimateError
from skcensor.target._weights import take_rows, total_weight

Split = tuple[Array, Array]  # the training rows and the held-out ones


@public("skcensor")
class AFTRegressorCV(RegressionEstimator):
    """``AFTRegressor`` with the penalty that gives the best held-out log-likelihood.

    Each fold fits a whole path of alphas, as ``aft_path`` does. The chosen penalty is then fitted
    to all the rows. Refits for the bootstrap keep that penalty.

    Parameters
    ----------
    distribution : str, default="weibull"
        Any family of ``AFTRegressor``.
    alphas : int or array-like, default=50
        A whole number of them runs geometrically from the least that zeroes every coefficient
        down to ``eps`` times that. A list is sorted, largest first. The penalty acts on X as
        given, so scale the columns first.
    l1_ratio : float or list of float, default=1.0
        From 0 for ridge to 1 for the lasso; of a list, the best is chosen. Ridge needs ``alphas``
        as a list.
    cv : int, splitter or iterable of (train, test), default=5
        A number gives ``KFold``, which does not shuffle, or ``GroupKFold`` if ``fit`` is given
        ``groups``. With few events or sorted rows, give a ``CensoredKFold``.
    eps : float, default=0.01
        The last alpha over the first.
    rule : {"best", "one_standard_error"}, default="best"
        Take the best mean score; or, at its ``l1_ratio``, the largest alpha whose mean score is
        within a standard error of it.
    shape_features : list of str, int or bool, or "all", optional
        As in ``AFTRegressor``. Their effects on the shape are not penalised.
    tol : float, default=1e-7
        As in ``AFTRegressor``, for each alpha.
    max_iter : int, default=200
        The most Newton steps for each alpha.
    n_jobs : int, optional
        The number of folds to fit at once, by joblib.

    Attributes
    ----------
    alpha_, l1_ratio_ : float
        The chosen penalty.
    alphas_ : ndarray of shape (alphas,), or (l1_ratios, alphas) for a list of several
        The alphas that were tried.
    score_path_ : ndarray of the shape of ``alphas_``, with a last axis for the folds
        The mean held-out log-likelihoods. NaN marks a fit with no finite maximum.
    path_ : dict
        The path on all the rows at ``l1_ratio_``: its ``alphas``, the positions of the ``columns``
        that are ever in use, their ``coefs`` of shape (alphas, columns), and the held-out
        ``scores`` of shape (alphas, folds).
    intercept_, shape_, scale_ : float
        As in ``AFTRegressor``, whose other attributes are here too. Standard errors are NaN.
    coef_ : ndarray of shape (features,)
        A unit more of a feature multiplies the lifetime by ``exp(coef)``.

    Examples
    --------
    >>> from skcensor import AFTRegressorCV
    >>> from skcensor.datasets import load_rossi
    >>> X, y = load_rossi(return_X_y=True)
    >>> model = AFTRegressorCV(alphas=10).fit(X / X.std(axis=0), y)
    >>> model.score_path_.shape
    (10, 5)
    """

    covariance = "observed"  # no setting, since a penalised fit has no standard errors

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        alphas: Any = 50,
        l1_ratio: Any = 1.0,
        cv: Any = 5,
        eps: float = 0.01,
        rule: str = "best",
        shape_features: Any = None,
        tol: float = 1e-7,
        max_iter: int = 200,
        n_jobs: int | None = None,
    ) -> None:
        self.distribution = distribution
        self.alphas = alphas
        self.l1_ratio = l1_ratio
        self.cv = cv
        self.eps = eps
        self.rule = rule
        self.shape_features = shape_features
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs

    def _is_penalised(self) -> bool:
        return True

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, *, groups: Any = None) -> Self:
        """Choose the penalty, and fit it to all the rows.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (rows, features)
            The covariates.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies, for fitting and for scoring. A row's whole weight stays in one fold.
        groups : array-like of shape (rows,), optional
            A label for each row, for the splitter. With a number as ``cv``, rows that share a
            label stay in one fold.

        Returns
        -------
        self
        """
        family = find_analytic_family(self.distribution)
        check_option("rule", self.rule, ("best", "one_standard_error"))
        l1_ratios = _read_l1_ratios(self.l1_ratio)
        settings = self._settings()
        require_aligned(X=X, y=y, groups=groups)
        given = read_path_input(self, X, y, sample_weight)
        features = feature_names(self)
        shape_columns = find_shape_columns(self.shape_features, features, family)
        splits = _split(self.cv, given, groups)
        data = as_wide_data(given, family, shape_columns)
        grids, start = alpha_grids(data, family, settings, self.alphas, self.eps, l1_ratios)

        paths = [replace(settings, l1_ratio=l1_ratio) for l1_ratio in l1_ratios]
        scores = self._cross_validate(given, splits, family, shape_columns, paths, grids)
        which, at = _choose(scores, self.rule)
        alphas = grids[which]
        path = fit_path(data, family, paths[which], alphas, start)
        report_path(path, alphas)
        guess = None if np.isnan(path.linear[at, 0]) else path.linear[at]
        chosen = replace(paths[which], alpha=alphas[at], tol=min(self.tol, Settings.tol))
        estimate = fit_likelihood(data, family, chosen, guess)

        self.alpha_ = float(alphas[at])
        self.l1_ratio_ = l1_ratios[which]
        self.alphas_ = grids if len(grids) > 1 else alphas
        self.score_path_ = scores if len(grids) > 1 else scores[0]
        coefs = path.linear[:, 1 : 1 + len(features)]
        columns = np.flatnonzero((np.abs(coefs) > 0).any(axis=0))
        self.path_ = {
            "alphas": alphas,
            "columns": columns,
            "coefs": coefs[:, columns],
            "scores": scores[which],
        }
        # Refits keep this penalty, without folds. A resample repeats rows across the folds, so it
        # would choose too weak a one.
        self._fitted_settings |= {"alphas": [self.alpha_], "l1_ratio": self.l1_ratio_, "cv": []}
        layout = regression_layout(family, features, shape_columns)
        self._store_aft(given, family, estimate, layout, "penalised")
        return self

    def _cross_validate(
        self,
        given: FitInput,
        splits: list[Split],
        family: AnalyticFamily,
        shape_columns: Array,
        paths: list[Settings],
        grids: Array,
    ) -> Array:
        """The held-out scores, of shape (l1_ratios, alphas, folds)."""
        score_fold = delayed(_score_fold)
        results = Parallel(self.n_jobs)(
            score_fold(given, split, family, shape_columns, paths, grids) for split in splits
        )
        scores = np.empty((*grids.shape, len(splits)))
        first_of_kind: dict[type[Warning], str] = {}
        for fold, (own, raised) in enumerate(results):
            scores[..., fold] = own
            for category, message in raised.items():
                first_of_kind.setdefault(category, f"In fold {fold}: {message}")
        for category, message in first_of_kind.items():
            warn(message, category)
        return scores


def _read_l1_ratios(given: Any) -> list[float]:
    ratios = list(given) if np.ndim(given) == 1 and len(given) else [given]
    for ratio in ratios:
        check_number("l1_ratio", ratio, 0, 1)
    return [float(ratio) for ratio in ratios]


def _split(cv: Any, given: FitInput, groups: Any) -> list[Split]:
    """The folds whose held-out rows have any weight."""
    splitter = check_cv(cv)
    if groups is not None and (cv is None or isinstance(cv, int | np.integer)):
        splitter = GroupKFold(splitter.get_n_splits())
    splits = splitter.split(given.features, given.y, groups)
    weights = given.weights
    return [(train, test) for train, test in splits if weights is None or weights[test].any()]


def _some_rows(given: FitInput, rows: Array) -> FitInput:
    return FitInput(given.features[rows], given.y[rows], take_rows(given.weights, rows))


@np.errstate(all="ignore")
def _score_fold(
    given: FitInput,
    split: Split,
    family: AnalyticFamily,
    shape_columns: Array,
    paths: list[Settings],
    grids: Array,
) -> tuple[Array, dict[type[Warning], str]]:
    """One fold's scores, in the shape of ``grids``, and the warnings that it raised."""
    train, test = split
    data = as_wide_data(_some_rows(given, train), family, shape_columns)
    X, y, weights, *_ = _some_rows(given, test)
    totals = np.full(grids.shape, np.nan)
    with collect_warnings() as raised:
        for own, settings, alphas in zip(totals, paths, grids, strict=True):
            try:
                path = fit_path(data, family, settings, alphas)
                report_path(path, alphas)
            except NoFiniteEstimateError as error:
                raise NoFiniteEstimateError(
                    "The training rows of a fold cannot be fitted; CensoredKFold shares out the "
                    f"events evenly. {error}"
                ) from error
            for at in np.flatnonzero(~np.isnan(path.linear[:, 0])):
                laws = linear_laws(family, path.linear[at], X, len(y), shape_columns)
                own[at] = laws.total_log_likelihood(y, weights)
    return totals / total_weight(weights, len(y)), raised


def _choose(scores: Array, rule: str) -> tuple[int, int]:
    """The positions of the chosen ``l1_ratio`` and alpha. A tie goes to the larger alpha."""
    if scores.shape[:2] == (1, 1):
        return 0, 0
    n_folds = scores.shape[-1]
    needed = 1 if rule == "best" else 2
    if n_folds < needed:
        raise ValueError(
            f"rule={rule!r} needs at least {needed} folds whose held-out rows have weight, but cv "
            f"gives {n_folds}. A generator of folds is used up by one fit: give a list."
        )
    means = scores.mean(axis=-1)
    means[np.isnan(means)] = -np.inf
    which, at = np.unravel_index(means.argmax(), means.shape)
    if means[which, at] == -np.inf:
        raise ValueError(
            "No penalty has a finite score in every fold: some held-out row is impossible under "
            "each fit, or the fits have no maximum. Look for outliers in X and y, give larger "
            "alphas, or try a family with longer tails, such as 'loglogistic'."
        )
    if rule == "one_standard_error":
        error = scores[which, at].std(ddof=1) / np.sqrt(n_folds)
        at = np.argmax(means[which] >= means[which, at] - error)
    return int(which), int(at)

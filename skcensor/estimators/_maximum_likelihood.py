"""The steps that the maximum-likelihood estimators share: settings, data, and warnings."""

from typing import Any, NamedTuple

from sklearn.exceptions import ConvergenceWarning

from skcensor._inputs import partitions
from skcensor._inputs.arguments import split_arguments
from skcensor._inputs.clusters import count_clusters, read_clusters
from skcensor._inputs.features import name_columns, question_categories
from skcensor._models.aft.fit import fit_likelihood, fit_sample
from skcensor._models.estimate import LinearEstimate
from skcensor._models.settings import Settings
from skcensor._records.aft import ParameterLayout, record_aft
from skcensor._records.fixed import NOTHING_FIXED, Fixed
from skcensor._records.record import Criterion, FitRecord
from skcensor._utils import Array, check_number, check_option, warn
from skcensor.distributions._analytic.families import AnalyticFamily
from skcensor.estimators._parametric import ParametricEstimator
from skcensor.exceptions import IdentifiabilityWarning
from skcensor.target._bounds import read_bounds

_COLLINEAR = (
    "are not identified: the columns are constant or collinear. Remove the redundant ones "
    "(OneHotEncoder(drop='first') does so for categories)"
)
_INFINITE = (
    "are infinite: some group has no events, or is censored on one side only. Merge it with "
    "another group"
)


class FitInput(NamedTuple):
    """The checked arguments of ``fit``. Dask data have only ``partitions``."""

    features: Any = None
    y: Any = None
    weights: Array | None = None
    clusters: Array | None = None  # a code for each row
    partitions: list[Any] | None = None


class LikelihoodEstimator(ParametricEstimator):
    """An estimator that maximises a likelihood, with the settings that all of those have.

    It only shares code. Whether a fit is a plain maximum is for its record to say.
    """

    covariance: str
    tol: float
    max_iter: int
    _covariances: tuple[str, ...] = ("observed", "robust")

    def _read_input(self, X: Any, y: Any, sample_weight: Any, clusters: Any) -> FitInput:
        """Forget any earlier fit, and check the data or line up their partitions."""
        if not partitions.any_dask(X, y, sample_weight):
            features, target, weights = self._start_fit(X, y, sample_weight)
            codes = read_clusters(clusters, X, y, weights, len(target))
            return FitInput(features, target, weights, codes)
        if clusters is not None:
            raise partitions.not_distributed("A clustered covariance")
        self._forget_fit()
        X, y = split_arguments(X, y)
        has_columns = self._read_features(partitions.stand_in(X), reset=True) is not None
        if has_columns:
            question_categories(X)
        return FitInput(partitions=partitions.split(X if has_columns else None, y, sample_weight))

    def _settings(self, clusters: Array | None = None, **more: Any) -> Settings:
        """The checked settings of the solver."""
        check_number("tol", self.tol)
        check_number("max_iter", self.max_iter, 1, whole=True)
        check_option("covariance", self.covariance, self._covariances)
        robust = self.covariance == "robust"
        if clusters is not None and not robust:
            raise ValueError("clusters affect only the robust covariance: set covariance='robust'.")
        return Settings(self.tol, self.max_iter, robust=robust, clusters=clusters, **more)

    def _fit_single(self, given: FitInput, family: AnalyticFamily, **more: Any) -> LinearEstimate:
        """Fit one distribution of an analytic family, without covariates."""
        settings = self._settings(given.clusters, **more)
        if given.partitions is not None:
            return fit_likelihood(partitions.as_data(given.partitions, family), family, settings)
        bounds = read_bounds(given.y, positive=family.log_time, weights=given.weights)
        return fit_sample(bounds, given.weights, family, settings)

    def _record_fields(self, given: FitInput, criterion: Criterion) -> dict[str, Any]:
        """The fields of a record that say how the fit was made."""
        codes = given.clusters
        return {
            "criterion": criterion,
            "covariance_kind": self.covariance,
            "n_clusters": None if codes is None else count_clusters(codes, given.weights),
        }

    def _store_aft(
        self,
        given: FitInput,
        family: AnalyticFamily,
        estimate: LinearEstimate,
        layout: ParameterLayout,
        criterion: Criterion = "likelihood",
        restricted: bool = False,
        fixed: Fixed = NOTHING_FIXED,
    ) -> None:
        """Store a fit in an analytic family."""
        fields = self._record_fields(given, criterion)
        record = record_aft(family, estimate, layout, fixed, restricted=restricted, **fields)
        self._store_regression(record, estimate, record.positions)

    def _store_regression(
        self, record: FitRecord, estimate: LinearEstimate, free: Array | None = None
    ) -> None:
        """Store a fit on the shared likelihood, and warn of what is wrong with it.

        ``free`` has the positions of the record's parameters among the estimate's, if they differ.
        """
        self._store(record)
        intercepts = {0, *(group.intercept for group in record.groups.values())}
        for positions, cause in (estimate.collinear, _COLLINEAR), (estimate.infinite, _INFINITE):
            if len(positions):
                places = positions if free is None else free.searchsorted(positions)
                names = [record.names[at] for at in places if at not in intercepts]
                warn(
                    f"The coefficients of {name_columns(names)} {cause}, or use a regression with "
                    "alpha above 0. Predictions are usable; those standard errors are NaN.",
                    IdentifiabilityWarning,
                )
        self._warn_of(record, "or tol")

    def _warn_of(self, record: FitRecord, other_remedies: str) -> None:
        """Warn if the solver stopped short, or the clusters cannot support the covariance."""
        if not record.converged:
            warn(
                f"{type(self).__name__} stopped short of the maximum for {record.family!r} after "
                f"{record.n_iter} iterations, so the estimates may be wrong. Raise max_iter (now "
                f"{self.max_iter}) {other_remedies}.",
                ConvergenceWarning,
            )
        # The clusters' scores sum to zero, so G of them span at most G - 1 directions.
        clusters = record.n_clusters
        has_errors = record.criterion != "penalised"
        if clusters is not None and has_errors and clusters <= record.degrees_of_freedom:
            warn(
                f"There are only {clusters} clusters for {record.degrees_of_freedom:g} parameters, "
                "so the clustered covariance is singular and its standard errors and p-values can "
                "be far too small. Use many more clusters than parameters, or put the clusters "
                "in X as categories and leave out clusters=."
            )

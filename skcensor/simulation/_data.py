"""Drawing censored data from a known model."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from skcensor._utils import Array, check_number, public, read_generator
from skcensor.simulation._scenario import Scenario


@public("skcensor.simulation")
def make_censored(
    n_samples: int = 100,
    *,
    distribution: Any = "weibull",
    censoring: Any = "random",
    n_features: int | None = None,
    coef: ArrayLike | None = None,
    features: Sequence[Any] | None = None,
    n_replicates: int | None = None,
    random_state: Any = None,
    **params: float,
) -> tuple[Array, Array]:
    """Draw censored data from a known model.

    Parameters
    ----------
    n_samples : int, default=100
        The number of rows.
    distribution : str or frozen scipy distribution, default="weibull"
        The distribution at X = 0. Any name that ``CensoredMLE`` takes.
    censoring : scheme, "random" or None, default="random"
        A scheme such as ``TypeICensoring(100)``. "random" right-censors about a third of the
        rows, at random times that do not depend on X. None leaves every value exact.
    n_features : int, optional
        The number of covariates. By default as many as ``coef`` or ``features`` has, or none.
    coef : array-like of shape (features,), optional
        Each value is multiplied by ``exp(X @ coef)``, or shifted by ``X @ coef`` if the
        distribution reaches below zero. By default ``(1, -1, 1, ...) / sqrt(n_features)``.
    features : list of frozen scipy distributions, optional
        One for each column of X. By default the columns are standard normal.
    n_replicates : int, optional
        Draw this many samples at once, along a new first axis, as ``fit_many`` takes them.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed or generator.
    **params : float
        The parameters of a named distribution, such as ``shape=2, scale=100``. By default
        ``loc`` is 0, ``scale`` is 1, and ``shape`` is 1.5 for "weibull", "gamma", "lognormal",
        "loglogistic" and "generalized_gamma". Any other shape must be given.

    Returns
    -------
    X : ndarray of shape (n_samples, features) or (n_replicates, n_samples, features)
        It has no columns without covariates.
    y : censored target of shape (n_samples,) or (n_replicates, n_samples)

    Examples
    --------
    >>> from skcensor.simulation import TypeIICensoring, make_censored
    >>> X, y = make_censored(50, shape=2, coef=[1, 0], censoring=TypeIICensoring(20))
    >>> X.shape, int((y["lower"] == y["upper"]).sum())
    ((50, 2), 20)
    """
    scenario = Scenario(n_samples, distribution, params, censoring, n_features, coef, features)
    if n_replicates is not None:
        check_number("n_replicates", n_replicates, 1, whole=True)
    replicates = () if n_replicates is None else (n_replicates,)
    return scenario.draw(replicates, read_generator(random_state))

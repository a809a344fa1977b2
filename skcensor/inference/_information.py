"""The Weibull's expected information, for planning a study."""

import numpy as np
from numpy.typing import ArrayLike

from skcensor._models.weibull.information import check_limits, weibull_information
from skcensor._utils import Array, check_number, check_positive, public


@public("skcensor.inference")
def expected_information(
    shape: float,
    scale: float,
    *,
    n_samples: float = 1,
    detection_limits: ArrayLike | None = None,
    censoring_time: float | None = None,
) -> Array:
    """The Fisher information of a planned Weibull sample about its shape and scale.

    Parameters
    ----------
    shape, scale : float
        The planning values.
    n_samples : float, default=1
        The number of units.
    detection_limits : array-like, optional
        Increasing limits. Values up to the last are only counted between successive limits.
    censoring_time : float, optional
        The time at which the units still running are right-censored.

    Returns
    -------
    ndarray of shape (2, 2)
        In the order (shape, scale), as ``params_``. Its inverse is the large-sample covariance.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor.inference import expected_information
    >>> information = expected_information(2, 1000, n_samples=50, censoring_time=800)
    >>> np.sqrt(np.linalg.inv(information).diagonal()).round(2).tolist()
    [0.38, 118.33]
    """
    check_positive("shape", shape)
    check_positive("scale", scale)
    check_positive("n_samples", n_samples)
    limits = check_limits(detection_limits)
    end = np.inf if censoring_time is None else censoring_time
    if end != np.inf:
        check_number("censoring_time", end)
    if end == 0 or end < limits.max(initial=0):
        raise ValueError(
            f"censoring_time must be above 0 and not below any detection limit; got {end!r}."
        )
    by_logs = weibull_information(shape, scale, limits, end)  # about (log scale, log shape)
    params = np.array([shape, scale], dtype=float)
    return n_samples * np.flip(by_logs) / params / params[:, None]
